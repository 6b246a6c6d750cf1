/** A first-in, first-out line. `Array.shift` copies a long array on every call; this does not. */
export class Fifo<T> {
  #entries: (T | undefined)[] = [];
  #head = 0;

  get size(): number {
    return this.#entries.length - this.#head;
  }

  push(entry: T): void {
    this.#entries.push(entry);
  }

  /** Writes at `offset` from the front, and leaves gaps if that is past the end. */
  set(offset: number, entry: T): void {
    while (this.size < offset) this.#entries.push(undefined);
    this.#entries[this.#head + offset] = entry;
  }

  peek(): T | undefined {
    return this.#entries[this.#head];
  }

  shift(): T | undefined {
    const entries = this.#entries;
    if (this.#head === entries.length) return undefined;
    const entry = entries[this.#head];
    entries[this.#head++] = undefined;
    // Dropping the spent half only when it is that large keeps the copying constant per entry.
    if (this.#head > 255 && this.#head * 2 >= entries.length) {
      this.#entries = entries.slice(this.#head);
      this.#head = 0;
    }
    return entry;
  }
}
