/**
 * An unordered set whose entries remember their own index in it. A `Set` that changes this often keeps
 * its old tables in a chain, and with them every finished task, until a full garbage collection.
 */
export class IndexedSet<T extends { indexInSet: number }> {
  readonly entries: T[] = [];

  add(entry: T): void {
    entry.indexInSet = this.entries.push(entry) - 1;
  }

  /** Removes an entry that is in this set, and sets its index to -1. */
  remove(entry: T): void {
    const last = this.entries.pop() as T;
    if (last !== entry) this.entries[(last.indexInSet = entry.indexInSet)] = last;
    entry.indexInSet = -1;
  }
}
