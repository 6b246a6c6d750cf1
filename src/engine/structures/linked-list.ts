export interface Linked<T> {
  previous: T | undefined;
  next: T | undefined;
}

/** A line that any entry can leave in constant time. An entry is in one list at most. */
export class LinkedList<T extends Linked<T>> {
  first: T | undefined;
  size = 0;
  #last: T | undefined;

  *[Symbol.iterator](): Iterator<T> {
    for (let entry = this.first; entry; entry = entry.next) yield entry;
  }

  push(entry: T): void {
    entry.previous = this.#last;
    if (this.#last) this.#last.next = entry;
    else this.first = entry;
    this.#last = entry;
    this.size++;
  }

  remove(entry: T): void {
    const { previous, next } = entry;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    entry.previous = entry.next = undefined;
    this.size--;
  }
}
