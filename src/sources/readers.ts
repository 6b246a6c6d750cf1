import { noop } from 'rxjs';
import { expectRejection } from '../engine/attempts/call.js';
import { hasMethod } from '../checks.js';

/** One way of reading all the kinds of thing that `pull` takes. */
export interface Reader<T> {
  readonly isAsync: boolean;
  read(): IteratorResult<T> | PromiseLike<IteratorResult<T>>;
  /** Lets go of a source that has not ended. */
  close(): void;
  /** Lets go of a source that has. */
  release?(): void;
}

/** The members of Node's streams and `readline` interfaces that matter here. */
interface NodeSource {
  readonly closed?: boolean;
  on(event: 'error', listener: () => void): void;
  destroy(): void;
  close(): void;
}

export function isReadable(source: unknown): boolean {
  return ['getReader', Symbol.asyncIterator, Symbol.iterator].some((key) => hasMethod(source, key));
}

export function openReader<T>(source: unknown): Reader<T> {
  if (hasMethod(source, 'getReader')) return webStreamReader(source as ReadableStream<T>);
  if (hasMethod(source, Symbol.asyncIterator)) return asyncReader(source as AsyncIterable<T>);
  return syncReader(source as Iterable<T>);
}

function syncReader<T>(source: Iterable<T>): Reader<T> {
  // The promises of a collection are all under way already, and may reject before their turn.
  if (Array.isArray(source) || source instanceof Set) source.forEach(expectRejection);
  const iterator = source[Symbol.iterator]();
  return { isAsync: false, read: () => iterator.next(), close: () => iterator.return?.() };
}

/** A stream's own iterator would put off closing until a pending read is answered. */
function webStreamReader<T>(source: ReadableStream<T>): Reader<T> {
  const reader = source.getReader();
  return {
    isAsync: true,
    read: () => reader.read() as Promise<IteratorResult<T>>,
    close: () => void reader.cancel().catch(noop),
    release: () => reader.releaseLock(),
  };
}

function asyncReader<T>(source: AsyncIterable<T>): Reader<T> {
  const iterator = source[Symbol.asyncIterator]();
  const node = source as unknown as NodeSource;
  const isStream = hasMethod(source, 'pipe') && hasMethod(source, 'destroy');
  const isReadline = hasMethod(source, 'question') && hasMethod(source, 'close');
  // An error before the first read would find no listener and crash. That read reports it.
  if (isStream) node.on('error', noop);
  return {
    isAsync: true,
    read: () => iterator.next(),
    close() {
      // Node's iterators close a stream only between reads, and a `readline` interface never.
      if (isStream) node.destroy();
      if (isReadline && !node.closed) node.close();
      Promise.resolve(iterator.return?.()).catch(noop);
    },
  };
}
