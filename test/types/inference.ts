// Compiled, never run: by test/types.spec.ts, and against the packed package.
import { filter, from, map, of, Subject, type Observable, type OperatorFunction } from 'rxjs';
import {
  adaptive,
  allValues,
  batched,
  batchedEach,
  chunkedParallel,
  delayedSequence,
  inLanes,
  invoke,
  isFulfilled,
  isRejected,
  pagedBatch,
  paginate,
  progress,
  pull,
  sequential,
  settleAll,
  TaskQueue,
  toAsyncIterable,
  unfold,
  values,
  type AttemptOptions,
  type FetchPage,
  type Fulfilled,
  type Page,
  type PaginateOptions,
  type PoolOptions,
  type QueueTaskOptions,
  type Rejected,
  type RetryOptions,
  type Settled,
  type TaskQueueOptions,
} from 'rxjs-bulk';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `emits(source$).exactly<T>(true)` compiles only if `source$` emits exactly `T`. */
declare function emits<A>(source: Observable<A> | Promise<A> | AsyncIterable<A>): {
  exactly<B>(same: Same<A, B>): void;
};

interface User {
  id: number;
  name: string;
}
declare const users$: Observable<User>;
declare const byId: (entity: { id: number }) => Promise<string>;
declare const byIds: (entities: readonly { id: number }[]) => Promise<string>;
declare const page: (cursor: number) => Promise<Page<number, User>>;
declare const union: () => number | Promise<string> | Observable<boolean>;

// The three kinds of task, and unions of them
emits(users$.pipe(settleAll((user) => user.name))).exactly<Settled<string, User>>(true);
emits(users$.pipe(sequential((user) => Promise.resolve([user.id])))).exactly<
  Settled<number[], User>
>(true);
emits(users$.pipe(delayedSequence((user) => of(user.id), 1))).exactly<Settled<number, User>>(true);
emits(users$.pipe(chunkedParallel(() => Promise.resolve(of(1)), 2))).exactly<Settled<number, User>>(
  true,
);
emits(users$.pipe(settleAll(union), values())).exactly<number | string | boolean>(true);

// The item keeps the source's type when the task takes a wider one
emits(users$.pipe(settleAll(byId))).exactly<Settled<string, User>>(true);
emits(users$.pipe(batched(byIds, 5))).exactly<Settled<string, User[]>>(true);
emits(
  users$.pipe(
    inLanes(byId, 2),
    map(({ item, lane }) => [item, lane] as const),
  ),
).exactly<readonly [User, number]>(true);
emits(from(['/a']).pipe(settleAll(fetch, { accept: (response) => response.ok }))).exactly<
  Settled<Response, string>
>(true);
emits(
  of(0).pipe(
    pagedBatch(page, byId),
    map(({ item, page }) => [item, page] as const),
  ),
).exactly<readonly [User, number]>(true);

// Outside pipe()
export const reusable: OperatorFunction<
  { id: number },
  Settled<string, { id: number }>
> = settleAll(byId);
const standalone = sequential((user: User) => user.name);
emits(users$.pipe(standalone)).exactly<Settled<string, User>>(true);

// Items that are work
const work$ = from([() => () => Promise.resolve(1), of('a'), true]);
emits(work$.pipe(settleAll(), values())).exactly<number | string | boolean>(true);
emits(work$.pipe(settleAll(invoke, { concurrency: 2 }), values())).exactly<
  number | string | boolean
>(true);
emits(work$.pipe(sequential(invoke), allValues())).exactly<(number | string | boolean)[]>(true);

// Options see the types
users$.pipe(
  settleAll((user) => of(user.name), {
    concurrency: adaptive({ min: 1, max: 4 }),
    accept: (name, user) => Promise.resolve(name === user.name),
    stopWhen: isRejected,
    onSettled: (outcome) => outcome.item.id,
    key: (user) => user.id,
    stopOn: new Subject<void>(),
    timeoutMs: undefined,
  }),
);
users$.pipe(
  inLanes((_user, { lane }) => lane, 2, {
    strategy: (user, loads) => user.id % loads.length,
    onSettled: ({ lane }) => lane,
  }),
);
of(0).pipe(
  pagedBatch(
    (offset) => ({ items: ['a'], next: offset + 1 }),
    (item) => item.length,
    { onPage: ({ next, outcomes }) => (next ?? 0) + outcomes.length },
  ),
);

emits(
  of(0).pipe(
    pagedBatch((offset) => page(offset), byId),
    map(({ item }) => item),
  ),
).exactly<User>(true);
declare const fromStart: (cursor?: string) => Promise<Page<string, User>>;
emits(of(undefined).pipe(pagedBatch(fromStart, byId), values())).exactly<string>(true);
emits(unfold(undefined, () => byId({ id: 1 }))).exactly<string>(true);

// A first cursor of null or undefined is followed by strings, unless an annotation says otherwise
declare function get<R>(url: string): Observable<R>;
type TokenPage = { items: User[]; next: string | null };
emits(paginate((token) => get<TokenPage>(`/users?after=${token?.trim()}`), null)).exactly<User>(
  true,
);
emits(paginate((token) => get<TokenPage>(token ?? '/users'), undefined)).exactly<User>(true);
emits(
  of(null).pipe(
    pagedBatch((token) => get<TokenPage>(token ?? '/users'), byId, {
      onPage: ({ next }) => next?.trim(),
    }),
    map(({ item }) => item),
  ),
).exactly<User>(true);
emits(paginate((id: number | null) => page(id ?? 0), null)).exactly<User>(true);
emits(
  of(null).pipe(
    pagedBatch((id: number | null) => page(id ?? 0), byId),
    values(),
  ),
).exactly<string>(true);
emits(
  paginate((n) => ({ items: ['a'], next: n < 9 && n + 1, upcoming: [n + 1] }), 0),
).exactly<string>(true);
export const nextOf = ({ next }: Page<number, User>): number | null | undefined => next;

// Generic wrappers need no cast
export const settleEach = <T, R>(
  task: (item: T) => Promise<R>,
): OperatorFunction<T, Settled<R, T>> => settleAll(task, { concurrency: 4 });
export const mapAll = <T, R>(
  items: T[],
  task: (item: T) => Promise<R> | Observable<R>,
): Observable<R[]> => from(items).pipe(sequential(task), allValues());
export function enqueue<R>(queue: TaskQueue, work: () => Promise<R>): Promise<R> {
  return queue.add(work);
}
export const readAll = <C, T>(fetchPage: FetchPage<C, T>, first: C): Observable<T> =>
  paginate(fetchPage, first);
export const saveAll = <C, T>(fetchPage: FetchPage<C, T>, first: C): Observable<string> =>
  of(first).pipe(
    pagedBatch(fetchPage, () => 'saved'),
    values(),
  );

// Whatever is awaited is unwrapped
declare const thenable: { then(resolve: (value: number) => void): void };
emits(
  users$.pipe(
    settleAll(() => thenable),
    values(),
  ),
).exactly<number>(true);
emits(
  users$.pipe(
    settleAll(() => get<unknown>('/')),
    values(),
  ),
).exactly<unknown>(true);
emits(
  users$.pipe(
    settleAll((): unknown => 0),
    values(),
  ),
).exactly<unknown>(true);
emits(users$.pipe(settleAll<User, string>((user) => user.name))).exactly<Settled<string, User>>(
  true,
);

// One outcome for each member
declare const saveMany: (users: User[]) => Promise<(number | Error)[]>;
emits(
  users$.pipe(
    batchedEach(saveMany, 10, {
      weight: (user) => user.name.length,
      maxWeight: 1000,
      cost: (batch) => batch.length,
      stopWhen: ({ item }) => item.id > 9,
      retry: { retries: 1, onRetry: ({ item }) => item.length },
    }),
  ),
).exactly<Settled<number, User>>(true);
const shared: RetryOptions = { retries: 1, when: () => Promise.resolve(true) };
users$.pipe(settleAll(byId, { retry: shared }));
void new TaskQueue({ retry: shared }).add(() => fetch('/'), { accept: (response) => response.ok });

// Only errors are left out of a member's value
interface Note {
  name: string;
  message: string;
}
declare class HttpErrorResponse implements Error {
  readonly name = 'HttpErrorResponse';
  readonly message: string;
}
declare const saveNotes: (users: User[]) => Promise<(Note | TypeError | HttpErrorResponse)[]>;
emits(users$.pipe(batchedEach(saveNotes, 10), values())).exactly<Note>(true);

// Options of one type fit the others, and so does their retry
declare const pool: PoolOptions<File, string>;
declare const paging: PaginateOptions;
declare const ofQueue: TaskQueueOptions;
declare const ofTask: QueueTaskOptions;
export const attempts: AttemptOptions[] = [pool, paging];
for (const { retry } of [pool, paging, ofQueue, ofTask, ...attempts]) {
  users$.pipe(settleAll(byId, { retry }));
  users$.pipe(batched(byIds, 2, { retry }));
  paginate(page, 0, { retry });
  void new TaskQueue({ retry }).add(() => 1, { retry });
}
users$.pipe(settleAll(byId, { retry: pool.retry }));
users$.pipe(settleAll(byId, paging));
users$.pipe(
  settleAll(byId, {
    retry: { retries: 1, onRetry: ({ item }) => emits(of(item)).exactly<User>(true) },
  }),
);
declare const ofUsers: RetryOptions<User>;
ofUsers.onRetry?.({ reason: 0, attempt: 1, waitMs: 0, item: { id: 1, name: 'Ada' } });
// @ts-expect-error the hook takes other items
users$.pipe(settleAll(byId, { retry: { retries: 1, onRetry: (news: { item: File }) => news } }));
users$.pipe(settleAll(byId, { key: () => new Subject() }));
export const iterables: AsyncIterable<User>[] = [users$].map(toAsyncIterable);

// Reading outcomes
const outcomes$ = users$.pipe(settleAll(byId));
export const standard$: Observable<PromiseSettledResult<string>> = outcomes$;
emits(outcomes$.pipe(filter(isFulfilled))).exactly<Fulfilled<string, User>>(true);
emits(outcomes$.pipe(filter(isRejected))).exactly<Rejected<User>>(true);
emits(
  of(0).pipe(
    pagedBatch(page, byId),
    filter(isFulfilled),
    map(({ value, page }) => value + String(page)),
  ),
).exactly<string>(true);
emits(of(0).pipe(pagedBatch(page, byId), values())).exactly<string>(true);
emits(
  outcomes$.pipe(
    progress(),
    map(({ outcome }) => outcome?.item),
  ),
).exactly<User | undefined>(true);

// Sources and the queue
emits(pull(new Set([1]))).exactly<number>(true);
emits(pull(new ReadableStream<Uint8Array>())).exactly<Uint8Array>(true);
emits(
  pull(async function* () {
    yield await Promise.resolve(1);
  }),
).exactly<number>(true);
emits(pull([Promise.resolve(1)])).exactly<Promise<number>>(true);
emits(unfold(1, (n) => (n < 9 ? n + 1 : undefined))).exactly<number>(true);
emits(unfold(1, (n) => Promise.resolve(n < 9 ? n + 1 : undefined))).exactly<number>(true);
emits(paginate(page, 0)).exactly<User>(true);
emits(paginate((offset) => of({ items: ['a'], next: offset + 1 }), 0)).exactly<string>(true);
emits(paginate((cursor: string | null) => ({ items: [1], next: cursor }), null)).exactly<number>(
  true,
);
emits(toAsyncIterable(users$)).exactly<User>(true);
emits(new TaskQueue().run(() => users$)).exactly<User>(true);
emits(new TaskQueue().add((context) => fetch('/a', context))).exactly<Response>(true);

// @ts-expect-error the check above can fail
emits(users$).exactly<number>(true);
// @ts-expect-error the task does not take these items
of('a').pipe(settleAll(byId));
// @ts-expect-error a batch task takes an array
users$.pipe(batched(byId, 2));
// @ts-expect-error sequential has no concurrency
users$.pipe(sequential(byId, { concurrency: 2 }));
// @ts-expect-error a count is a number
users$.pipe(settleAll(byId, { concurrency: '4' }));
// @ts-expect-error a range needs adaptive()
users$.pipe(settleAll(byId, { concurrency: { min: 1, max: 2 } }));
// @ts-expect-error the delay is required
users$.pipe(delayedSequence(byId));
// @ts-expect-error a value needs narrowing first
outcomes$.pipe(map((outcome) => typeof outcome.value));
// @ts-expect-error an array is not a page
of(0).pipe(pagedBatch(() => [1], String));
// @ts-expect-error the cursor is of another type
of('a').pipe(pagedBatch(page, byId));
// @ts-expect-error values() reads outcomes
users$.pipe(values());
// @ts-expect-error a number cannot be read
pull(5);
// @ts-expect-error a queue takes a function, so that it can choose when to call it
void new TaskQueue().add(Promise.resolve(1));
