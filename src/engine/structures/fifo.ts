interface Chunk<T> {
  readonly entries: (T | undefined)[];
  next?: Chunk<T>;
}

const CHUNK_SIZE = 1024;

/**
 * A first-in, first-out line, in linked chunks. One long array would be copied by every `shift`, and
 * again each time it grew.
 */
export class Fifo<T> {
  size = 0;
  #first: Chunk<T> = { entries: [] };
  #last = this.#first;
  #head = 0;
  #tail = 0;

  push(entry: T): void {
    if (this.#tail === CHUNK_SIZE) {
      this.#last = this.#last.next = { entries: new Array<T>(CHUNK_SIZE) };
      this.#tail = 0;
    }
    this.#last.entries[this.#tail++] = entry;
    this.size++;
  }

  peek(): T | undefined {
    return this.size > 0 ? this.#first.entries[this.#head] : undefined;
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const { entries, next } = this.#first;
    const entry = entries[this.#head];
    entries[this.#head++] = undefined;
    if (--this.size === 0) {
      this.#head = this.#tail = 0;
    } else if (this.#head === CHUNK_SIZE) {
      this.#first = next as Chunk<T>;
      this.#head = 0;
    }
    return entry;
  }
}
