// What the samples in the docs may use without declaring it. docs/samples.md explains each name.
type User = { id: number; name: string; isActive: boolean };

declare const apiUrl: string;
declare const accessToken: string;
declare const ids: number[];
declare const urls: string[];
declare const files: File[];
declare const users: User[];
declare const queries: string[];
declare const connections: { query(sql: string): Promise<unknown> }[];
declare const http: {
  get<T>(url: string): import('rxjs').Observable<T>;
  post(url: string, body: unknown, options?: object): import('rxjs').Observable<object>;
};
declare const api: import('rxjs-bulk').TaskQueue;
declare const redis: import('ioredis').Redis;
declare const fetchUsers: import('rxjs-bulk').FetchPage<number, User>;
declare const outcomes$: import('rxjs').Observable<import('rxjs-bulk').Settled<User, number>>;
declare const online$: import('rxjs').Observable<boolean>;
declare const offset$: import('rxjs').Observable<number>;
declare const stop$: import('rxjs').Observable<void>;
declare function getJson<T>(url: string, context: { signal: AbortSignal }): Promise<T>;
declare function fetchNewToken(): Promise<string>;
declare function getUser(id: number): Promise<User>;
declare function saveUser(user: User): Promise<void>;
declare function deleteUser(user: User): Promise<void>;
declare function upload(file: File): Promise<void>;
declare function remember(cursor: unknown): Promise<void>;
