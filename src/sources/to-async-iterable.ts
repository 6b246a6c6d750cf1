import { Subscription, type Observable } from 'rxjs';
import { Valve } from '../engine/backpressure.js';
import { anObservable } from '../checks.js';
import { Fifo } from '../engine/structures/fifo.js';

/**
 * A `for await` view of an Observable. Each loop subscribes anew, and `break` unsubscribes. While the
 * loop's body runs, a work operator before it starts nothing new, and `pull`, `unfold` and `paginate`
 * pause. What any other source emits meanwhile is kept for the next turns.
 *
 * @example
 * ```ts
 * for await (const outcome of toAsyncIterable(pull(ids).pipe(settleAll(getUser, { concurrency: 4 })))) {
 *   console.log(outcome.index, outcome.status);
 * }
 * ```
 */
export function toAsyncIterable<T>(observable: Observable<T>): AsyncIterable<T> {
  anObservable(observable, 'toAsyncIterable: observable');
  return { [Symbol.asyncIterator]: () => iterate(observable) };
}

interface Request<T> {
  resolve(result: IteratorResult<T>): void;
  reject(error: unknown): void;
}

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** Not an async generator, whose `return` would wait for a pending `next`. */
function iterate<T>(source: Observable<T>): AsyncIterableIterator<T> {
  const requests = new Fifo<Request<T>>();
  const valve = new Valve(() => requests.size > 0);
  const subscription = new Subscription();
  let values = new Fifo<T>();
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
