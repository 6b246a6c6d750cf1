/** What a `Heap` sorts: higher `priority` first, then lower `index`. */
export interface HeapEntry {
  readonly priority?: number;
  readonly index: number;
  /** Kept by the heap, so that it can remove an entry without a search. */
  position: number;
}

function precedes(a: HeapEntry, b: HeapEntry): boolean {
  const first = a.priority ?? 0;
  const second = b.priority ?? 0;
  return first === second ? a.index < b.index : first > second;
}

/** A binary heap in which any entry can be added or removed in logarithmic time. */
export class Heap<T extends HeapEntry> {
  readonly #entries: T[] = [];

  get size(): number {
    return this.#entries.length;
  }

  peek(): T | undefined {
    return this.#entries[0];
  }

  has(entry: T): boolean {
    return this.#entries[entry.position] === entry;
  }

  shift(): T | undefined {
    const first = this.peek();
    if (first) this.remove(first);
    return first;
  }

  push(entry: T): void {
    this.#rise(entry, this.#entries.length);
  }

  /** Removes an entry that is in this heap. */
  remove(entry: T): void {
    const entries = this.#entries;
    const last = entries.pop() as T;
    if (last === entry) return;
    // The gap sinks to the bottom, where the last entry most likely belongs.
    let gap = entry.position;
    for (let child = gap * 2 + 1; child < entries.length; child = gap * 2 + 1) {
      const sibling = child + 1;
      if (sibling < entries.length && precedes(entries[sibling] as T, entries[child] as T)) child++;
      this.#place(entries[child] as T, gap);
      gap = child;
    }
    this.#rise(last, gap);
  }

  #rise(entry: T, gap: number): void {
    while (gap > 0) {
      const above = (gap - 1) >> 1;
      const parent = this.#entries[above] as T;
      if (!precedes(entry, parent)) break;
      this.#place(parent, gap);
      gap = above;
    }
    this.#place(entry, gap);
  }

  #place(entry: T, position: number): void {
    this.#entries[position] = entry;
    entry.position = position;
  }
}
