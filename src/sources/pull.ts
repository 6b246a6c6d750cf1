import type { Observable } from 'rxjs';
import { kind } from '../checks.js';
import { produce } from './produce.js';
import { closesForGood, isReadable, openReader } from './readers.js';
import { isReadline, listenToLines } from './readline.js';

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

const SPENT =
  'pull: this source cannot be read again, because an earlier subscription closed it or it failed. ' +
  'Give pull a function that makes a new source for each subscription: pull(() => makeSource())';

/** The cursors that were left before their end. To read on would look like an empty success. */
const cutShort = new WeakSet<object>();

/**
 * Emits the items of `source`, and reads each one only when the next work operator has room for it.
 * If no work operator follows, it reads as fast as it can. Unsubscribing early closes the source.
 *
 * A generator object or a stream can be read only once. To subscribe again, as RxJS's `retry` does,
 * pass a function that makes the source: it is called for each subscription. If a synchronous
 * iterable yields promises, they are emitted as they are, without being awaited.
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
  if (isReadline(source)) listenToLines(source);

  return produce<T>(({ subscriber, outlet, wake }) => {
    const readable = isFactory ? source() : source;
    kind(READABLE, isReadable)(readable, 'pull: the result of source');
    if (cutShort.has(readable) && closesForGood(readable)) throw new TypeError(SPENT);
    const reader = openReader<T>(readable);
    let isInDoubt = cutShort.has(reader.cursor);
    let isOpen = true;
    let isReading = false;

    function close(): void {
      // A generator that unsubscribes from within cannot be closed until it has yielded.
      if (isReading && !reader.isAsync) return;
      if (isOpen && reader.close) {
        cutShort.add(reader.cursor);
        reader.close();
      }
      isOpen = false;
      reader.release?.();
    }

    function receive(result: IteratorResult<T>): void {
      isReading = false;
      if (result.done) {
        isOpen = false;
        if (cutShort.has(reader.cursor)) subscriber.error(new TypeError(SPENT));
        else subscriber.complete();
      } else if (subscriber.closed) {
        close();
      } else {
        // A hand-written iterator may start over, or go on, after it was closed or had failed.
        if (isInDoubt) cutShort.delete(reader.cursor);
        isInDoubt = false;
        outlet.next(result.value);
        wake();
      }
    }

    function fail(error: unknown): void {
      isOpen = isReading = false;
      cutShort.add(reader.cursor);
      subscriber.error(error);
    }

    subscriber.add(close);
    return () => {
      if (isReading || !outlet.isWanted()) return false;
      isReading = true;
      try {
        const result = reader.read();
        if (reader.isAsync) Promise.resolve(result).then(receive).catch(fail);
        else receive(result as IteratorResult<T>);
      } catch (error) {
        fail(error);
      }
      return false;
    };
  });
}
