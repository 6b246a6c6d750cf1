// What the samples in the docs may use without declaring it.
type User = { id: number; name: string; isActive: boolean };
type Stream<T> = import('rxjs').Observable<T>;

declare const ids: number[];
declare const urls: string[];
declare const files: File[];
declare const users: User[];
declare const queries: string[];
declare const connections: { query(sql: string): Promise<unknown> }[];
declare const http: {
  get<T>(url: string): Stream<T>;
  post(url: string, body: unknown): Stream<object>;
};
declare const api: import('rxjs-bulk').TaskQueue;
declare const redis: import('ioredis').Redis;
declare const fetchUsers: import('rxjs-bulk').FetchPage<number, User>;
declare const outcomes$: Stream<import('rxjs-bulk').Settled<User, number>>;
declare const online$: Stream<boolean>;
declare const offset$: Stream<number>;
declare const stop$: Stream<void>;
declare function getUser(id: number): Promise<User>;
declare function saveUser(user: User): Promise<void>;
declare function upload(file: File): Promise<void>;
declare function remember(cursor: unknown): Promise<void>;
