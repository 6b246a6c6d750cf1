import type { Observable } from 'rxjs';
import { kind } from '../checks.js';
import { produce } from './produce.js';
import { isReadable, openReader } from './readers.js';

/**
 * What `pull` reads: an iterable, an async iterable (a Node stream too) or a web `ReadableStream`.
 *
 * @example
 * ```ts
 * const letters: Pullable<string> = new Set(['a', 'b']);
 * ```
 */
export type Pullable<T> = Iterable<T> | AsyncIterable<T> | ReadableStream<T>;

const READABLE = 'an iterable, an async iterable or a ReadableStream';

/**
 * Emits the items of `source`, reading each only when the next work operator has room for it. With
 * no such consumer it reads as fast as it can. A function is called for each subscription. Ending
 * early closes the source, once. A promise that a synchronous iterable yields is passed on unawaited.
 *
 * @example
 * ```ts
 * function* everyId() {
 *   for (let id = 0; id < 1e9; id++) yield id;
 * }
 * pull(everyId).pipe(settleAll(getUser, { concurrency: 8 }), summarize());
 * ```
 */
export function pull<T>(source: Pullable<T> | (() => Pullable<T>)): Observable<T> {
  const isFactory = typeof source === 'function';
  if (!isFactory)
    kind(`${READABLE}, or a function that returns one`, isReadable)(source, 'pull: source');

  return produce<T>(({ subscriber, outlet, wake }) => {
    const readable = isFactory ? source() : source;
    kind(READABLE, isReadable)(readable, 'pull: the result of source');
    const reader = openReader<T>(readable);
    let isOpen = true;
    let isReading = false;

    function close(): void {
      // A generator that unsubscribes from within cannot be closed until it has yielded.
      if (isReading && !reader.isAsync) return;
      if (isOpen) reader.close();
      isOpen = false;
      reader.release?.();
    }

    function receive(result: IteratorResult<T>): void {
      isReading = false;
      if (result.done) {
        isOpen = false;
        subscriber.complete();
      } else if (subscriber.closed) {
        close();
      } else {
        outlet.next(result.value);
        wake();
      }
    }

    function fail(error: unknown): void {
      isOpen = isReading = false;
      subscriber.error(error);
    }

    subscriber.add(close);
    return () => {
      if (isReading || !outlet.isWanted()) return false;
      isReading = true;
      const result = reader.read();
      if (reader.isAsync) Promise.resolve(result).then(receive).catch(fail);
      else receive(result as IteratorResult<T>);
      return false;
    };
  });
}
