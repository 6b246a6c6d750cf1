/** A first-in, first-out line. `Array.shift` copies a long array on every call; this does not. */
export class Fifo<T> {
  size = 0;
  #entries: (T | undefined)[] = [];
  #head = 0;

  push(entry: T): void {
    this.#entries[this.#head + this.size++] = entry;
  }

  /** Writes at `offset` from the front, and leaves gaps if that is past the end. */
  set(offset: number, entry: T): void {
    while (this.size <= offset) this.#entries[this.#head + this.size++] = undefined;
    this.#entries[this.#head + offset] = entry;
  }

  peek(): T | undefined {
    return this.size > 0 ? this.#entries[this.#head] : undefined;
  }

  shift(): T | undefined {
    if (this.size === 0) return undefined;
    const entry = this.#entries[this.#head];
    this.#entries[this.#head++] = undefined;
    // Dropping the spent part only when it is the larger keeps the copying constant per entry.
    if (--this.size < this.#head && this.#entries.length > 256) {
      this.#entries = this.#entries.slice(this.#head, this.#head + this.size);
      this.#head = 0;
    } else if (this.size === 0) {
      this.#head = 0;
    }
    return entry;
  }
}
