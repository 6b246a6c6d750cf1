import { Subscription, type Observable } from 'rxjs';
import { anObservable, countOrInfinity, shape } from '../checks.js';
import { Valve } from '../engine/backpressure.js';
import { mayHideWindow } from '../engine/heuristics/index.js';
import { Fifo } from '../engine/structures/fifo.js';

/**
 * Options of `toAsyncIterable`.
 *
 * @example
 * ```ts
 * const readAhead: ToAsyncIterableOptions = { prefetch: 8 };
 * ```
 */
export interface ToAsyncIterableOptions {
  /** How many values may be made ahead while the loop's body runs, from 0. Default 0. */
  prefetch?: number | undefined;
}

/**
 * A `for await` view of an Observable. Each loop subscribes anew, and `break` unsubscribes. While the
 * loop's body runs, a work operator before it starts nothing new, and `pull`, `unfold` and `paginate`
 * pause, unless `prefetch` lets them work ahead. What any other source emits meanwhile is kept for
 * the next turns. A number in place of `options` is taken for the index that `map` passes, and ignored.
 *
 * @example
 * ```ts
 * for await (const outcome of toAsyncIterable(pull(ids).pipe(settleAll(getUser, { concurrency: 4 })))) {
 *   console.log(outcome.index, outcome.status);
 * }
 * ```
 */
export function toAsyncIterable<T>(
  observable: Observable<T>,
  options: ToAsyncIterableOptions | number = {},
): AsyncIterable<T> {
  if (typeof options === 'number') return toAsyncIterable(observable);
  anObservable(observable, 'toAsyncIterable: observable');
  shape({ prefetch: countOrInfinity(0) })(options, 'toAsyncIterable: options');
  const { prefetch = 0 } = options;
  return { [Symbol.asyncIterator]: () => iterate(observable, prefetch) };
}

interface Request<T> {
  resolve(result: IteratorResult<T>): void;
  reject(error: unknown): void;
}

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** Not an async generator, whose `return` would wait for a pending `next`. */
function iterate<T>(source: Observable<T>, prefetch: number): AsyncIterableIterator<T> {
  const requests = new Fifo<Request<T>>();
  // The body may be awaiting a window, which ends only once the next has opened.
  const readAhead = (): number => prefetch || (mayAwaitWindow ? 1 : 0);
  const valve: Valve = new Valve(() => requests.size > 0 || values.size < readAhead());
  const subscription = new Subscription();
  let values = new Fifo<T>();
  let mayAwaitWindow = false;
  let isSubscribed = false;
  let hasEnded = false;
  let failure: { error: unknown } | undefined;

  function answer(): void {
    while (requests.size > 0 && (values.size > 0 || hasEnded)) {
      const request = requests.shift() as Request<T>;
      if (values.size > 0) {
        request.resolve({ done: false, value: values.shift() as T });
      } else {
        if (failure) request.reject(failure.error);
        else request.resolve(DONE);
        failure = undefined;
      }
    }
  }

  function end(cause?: { error: unknown }): void {
    hasEnded = true;
    failure = cause;
    answer();
  }

  function subscribe(): void {
    isSubscribed = true;
    const next = (value: T): void => {
      mayAwaitWindow ||= mayHideWindow(valve.windows, value);
      values.push(value);
      answer();
    };
    const observer = { next, error: (error: unknown) => end({ error }), complete: () => end() };
    valve.subscribe(source, observer, subscription);
  }

  return {
    next: () =>
      new Promise((resolve, reject) => {
        requests.push({ resolve, reject });
        valve.roomFreed();
        answer();
        if (isSubscribed) valve.wake();
        else subscribe();
      }),
    return() {
      values = new Fifo();
      end();
      subscription.unsubscribe();
      return Promise.resolve(DONE);
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
