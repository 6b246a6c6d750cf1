import { noop } from 'rxjs';
import { expectRejection, hasMethod } from '../checks.js';
import { isReadline, listenToLines } from './readline.js';

/** One way of reading all the kinds of thing that `pull` takes. */
export interface Reader<T> {
  readonly isAsync: boolean;
  /** What holds the place in the items. A source that cannot start over has the same one each time. */
  readonly cursor: object;
  read(): IteratorResult<T> | PromiseLike<IteratorResult<T>>;
  /** Lets go of a source that has not ended. Absent if the source cannot be closed. */
  readonly close?: (() => void) | undefined;
  /** Lets go of a source that has. */
  release?(): void;
}

/** The members of Node's streams that matter here. */
interface NodeStream<T> extends AsyncIterable<T> {
  /** Both are strings on a server's request alone. */
  readonly httpVersion?: unknown;
  readonly method?: unknown;
  on(event: 'error', listener: () => void): void;
  destroy(): void;
}

export function isReadable(source: unknown): boolean {
  return ['getReader', Symbol.asyncIterator, Symbol.iterator].some((key) => hasMethod(source, key));
}

/** Whether `source` is of a kind that has nothing more to give once it is closed. */
export function closesForGood(source: unknown): boolean {
  const isGenerator = Object.prototype.toString.call(source).endsWith('Generator]');
  return isGenerator || isWebStream(source) || isNodeStream(source) || isReadline(source);
}

export function openReader<T>(source: unknown): Reader<T> {
  if (isWebStream<T>(source)) return webStreamReader(source);
  if (isNodeStream<T>(source)) return nodeStreamReader(source);
  if (isReadline(source)) return asyncReader(listenToLines(source) as AsyncIterator<T>, source);
  if (!hasMethod(source, Symbol.asyncIterator)) return syncReader(source as Iterable<T>);
  return asyncReader((source as AsyncIterable<T>)[Symbol.asyncIterator]());
}

function isWebStream<T>(source: unknown): source is ReadableStream<T> {
  return hasMethod(source, 'getReader');
}

function isNodeStream<T>(source: unknown): source is NodeStream<T> {
  return ['pipe', 'destroy', Symbol.asyncIterator].every((key) => hasMethod(source, key));
}

function syncReader<T>(source: Iterable<T>): Reader<T> {
  // The promises of a collection are all under way already, and may reject before their turn.
  if (Array.isArray(source) || source instanceof Set) source.forEach(expectRejection);
  const iterator = source[Symbol.iterator]();
  return {
    isAsync: false,
    cursor: iterator,
    read: () => iterator.next(),
    close: iterator.return && (() => iterator.return?.()),
  };
}

function asyncReader<T>(iterator: AsyncIterator<T>, cursor: object = iterator): Reader<T> {
  return {
    isAsync: true,
    cursor,
    read: () => iterator.next(),
    close: iterator.return && (() => void Promise.resolve(iterator.return?.()).catch(noop)),
  };
}

/** A stream's own iterator would put off closing until a pending read is answered. */
function webStreamReader<T>(source: ReadableStream<T>): Reader<T> {
  const reader = source.getReader();
  return {
    isAsync: true,
    cursor: source,
    read: () => reader.read() as Promise<IteratorResult<T>>,
    close: () => void reader.cancel().catch(noop),
    release: () => reader.releaseLock(),
  };
}

/** Node's iterator closes its stream only between reads, so the stream is destroyed here. */
function nodeStreamReader<T>(stream: NodeStream<T>): Reader<T> {
  const reader = asyncReader(stream[Symbol.asyncIterator](), stream);
  // An error before the first read would find no listener and crash. That read reports it.
  stream.on('error', noop);
  return {
    ...reader,
    close() {
      // A server's request would take the socket with it, and the response still needs that.
      // Node's iterator parts them in the same way. HTTP/2 refuses the change, and needs none.
      if (typeof stream.httpVersion === 'string' && typeof stream.method === 'string') {
        Reflect.set(stream, 'socket', null);
      }
      stream.destroy();
      reader.close?.();
    },
  };
}
