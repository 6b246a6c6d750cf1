import type { Observable } from 'rxjs';

/**
 * A task's second argument. You can pass it to `fetch` as the options, or spread it into them, so
 * that cancelling the task aborts the request.
 *
 * @example
 * ```ts
 * from(urls).pipe(settleAll((url, context) => fetch(url, { ...context, method: 'HEAD' })));
 * ```
 */
export interface TaskContext {
  /** The item's position in the source, from 0. */
  readonly index: number;
  /** Which attempt this is, from 1. */
  readonly attempt: number;
  /** Aborts when this attempt is cancelled or times out, never after it has succeeded. */
  readonly signal: AbortSignal;
  /** Stops gracefully: running attempts finish, and items that wait are skipped. */
  readonly stop: () => void;
}

/**
 * The work for one item. `X` is a value, a promise or an Observable.
 *
 * @example
 * ```ts
 * const download: Task<string, Promise<Blob>> = async (url, { signal }) => {
 *   const response = await fetch(url, { signal });
 *   if (!response.ok) throw response;
 *   return response.blob();
 * };
 * ```
 */
export type Task<T, X> = (item: T, context: TaskContext) => X;

/**
 * The value of a task that returns `X`: what its promise resolves to or its Observable emits last.
 *
 * @example
 * ```ts
 * const name: TaskValue<Promise<Observable<string>>> = 'Ada';
 * ```
 */
export type TaskValue<X> = X extends PromiseLike<infer Result> & { then: infer Then }
  ? IfKnown<Then, TaskValue<Result>>
  : X extends Observable<infer Result> & { subscribe: infer Subscribe }
    ? IfKnown<Subscribe, Result>
    : X extends { then: infer Then } & { then(...args: never): unknown }
      ? IfKnown<Then, Awaited<X>>
      : X;

/**
 * Of a type parameter nothing can be inferred, so each branch above but the last drops out. That lets
 * generic code take the value of a `Promise<R>` for an `R`.
 */
type IfKnown<Inferred, Result> = unknown extends Inferred ? never : Result;

/**
 * What a callback may return when it is allowed to answer later: an `R`, a promise or an Observable.
 *
 * @example
 * ```ts
 * const answers: Eventually<boolean>[] = [true, Promise.resolve(true), of(true)];
 * ```
 */
export type Eventually<R> = R | Observable<R> | PromiseLike<R | Observable<R>>;

/**
 * `T`, but not inferred from here, so that an item keeps its source's type when a task takes a wider
 * one. The built-in `NoInfer` would stay in the result, and keep `TaskValue` from unwrapping a union.
 */
export type FromSource<T> = [T][T extends unknown ? 0 : never];
