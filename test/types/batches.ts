// Compiled, never run: by test/types.spec.ts.
import { from, type Observable } from 'rxjs';
import {
  adaptive,
  batchedEach,
  batchLoader,
  MissingError,
  settleAll,
  TaskQueue,
  values,
  type BatchedEachOptions,
  type BatchLoaderOptions,
  type Settled,
  type TaskContext,
} from 'rxjs-bulk';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `typeOf(value).is<T>(true)` compiles only if `value` is exactly a `T`. */
declare function typeOf<A>(value: A): { is<B>(same: Same<A, B>): void };

interface User {
  id: number;
  name: string;
}
declare class Refusal extends Error {
  readonly id: number;
}
declare const ids$: Observable<number>;
declare const http: { get<T>(url: string, options?: object): Observable<T> };
declare const getUsers: (ids: readonly number[]) => Promise<User[]>;
declare const findUsers: (
  ids: number[],
  context: TaskContext,
) => Promise<(User | Refusal | null)[]>;
type LoadUser = (item: number) => Observable<User>;

// itemOf sees each entry that is not null, and neither null nor an error is a value
typeOf(ids$.pipe(batchedEach(getUsers, 50, { itemOf: (user) => user.id }))).is<
  Observable<Settled<User, number>>
>(true);
typeOf(
  ids$.pipe(
    batchedEach(findUsers, 50, {
      itemOf: (entry) => (typeOf(entry).is<User | Refusal>(true), entry.id),
    }),
    values(),
  ),
).is<Observable<User>>(true);
typeOf(
  ids$.pipe(
    batchedEach((ids) => http.get<User[]>(`/${ids.join()}`), 50, { itemOf: ({ id }) => id }),
    values(),
  ),
).is<Observable<User>>(true);
// @ts-expect-error: a user has no `key`
ids$.pipe(batchedEach(getUsers, 50, { itemOf: (user) => user.key }));

// By position, null is a value
typeOf(
  ids$.pipe(
    batchedEach(findUsers, 50, {
      weight: (id) => id,
      maxWeight: 9,
      onSettled: ({ item }) => item + 1,
    }),
    values(),
  ),
).is<Observable<User | null>>(true);

// splitWhen answers at once
ids$.pipe(
  batchedEach(getUsers, 50, { splitWhen: (reason) => (typeOf(reason).is<unknown>(true), true) }),
);
// @ts-expect-error: a promise would pass for `true`
ids$.pipe(batchedEach(getUsers, 50, { splitWhen: async () => false }));

// Options for wider items fit narrower ones
declare const forAnyItem: BatchedEachOptions<unknown, User[]>;
from([1, 2] as const).pipe(batchedEach(getUsers, 50, forAnyItem));

// A loader's types come from its task's annotated parameter
export class UserService {
  readonly loadUser = batchLoader(
    (ids: number[]) => http.get<User[]>('/users', { params: { ids } }),
    50,
    {
      itemOf: (user) => user.id,
    },
  );
}
typeOf(new UserService().loadUser).is<LoadUser>(true);
typeOf(batchLoader(getUsers, 50)).is<LoadUser>(true);
typeOf(batchLoader(findUsers, 50, { itemOf: ({ id }) => id })).is<LoadUser>(true);
typeOf(batchLoader(findUsers, 50, { weight: (id) => id, maxWeight: 9 })(1)).is<
  Observable<User | null>
>(true);
typeOf(batchLoader((ids: string[], { attempt }) => ids.map(() => attempt), 50)('a')).is<
  Observable<number>
>(true);
typeOf(
  batchLoader((ids: number[], { signal }) => http.get<User[]>(`/${ids.join()}`, { signal }), 50, {
    itemOf: (user) => user.id,
  }),
).is<LoadUser>(true);
typeOf(ids$.pipe(settleAll(batchLoader(getUsers, 50)))).is<Observable<Settled<User, number>>>(true);
// @ts-expect-error: its items are numbers
batchLoader(getUsers, 50)('1');

const everything: BatchLoaderOptions<number, User[]> = {
  concurrency: adaptive({ min: 1, max: 4 }),
  maxWaitMs: 5,
  weight: (id) => id,
  maxWeight: 100,
  itemOf: (user) => user.id,
  splitWhen: (reason) => reason instanceof MissingError && reason.item === 1,
  retry: { retries: 1, onRetry: ({ item }) => item.join() },
  timeoutMs: 1_000,
  rateLimit: { limit: 1, intervalMs: 1_000 },
  queue: new TaskQueue(),
  priority: 1,
  maxQueued: 1_000,
  scheduler: undefined,
};
typeOf(batchLoader(getUsers, 50, everything)).is<LoadUser>(true);
// @ts-expect-error: its priority is a number
batchLoader(getUsers, 50, { queue: new TaskQueue(), priority: () => 1 });
// @ts-expect-error: it has no order to keep
batchLoader(getUsers, 50, { ordered: false });
// @ts-expect-error: nor with itemOf
batchLoader(getUsers, 50, { itemOf: (user) => user.id, ordered: false });
