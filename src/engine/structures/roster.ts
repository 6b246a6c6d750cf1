/**
 * An unordered set whose entries remember their own seat in it. A `Set` that changes this often keeps
 * its old tables in a chain, and with them every finished task, until a full garbage collection.
 */
export class Roster<T extends { seat: number }> {
  readonly entries: T[] = [];

  add(entry: T): void {
    entry.seat = this.entries.push(entry) - 1;
  }

  /** Removes an entry that is in this roster, and sets its seat to -1. */
  remove(entry: T): void {
    const last = this.entries.pop() as T;
    if (last !== entry) this.entries[(last.seat = entry.seat)] = last;
    entry.seat = -1;
  }
}
