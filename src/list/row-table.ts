import { isUnfinished, shareDone } from './row.js';
import type { Stopwatch } from './stopwatch.js';
import type { TaskListState, TaskRow } from './types.js';

/** The rows of a list, and the state that they add up to. */
export class RowTable<T, R> {
  readonly #entries = new Map<number, { row: TaskRow<T, R>; size: number }>();
  readonly #startStopwatch: () => Stopwatch;
  #state: TaskListState<T, R> | undefined;
  #unfinished = 0;
  /** The speed is measured afresh each time that the list goes from idle to busy. */
  #stopwatch: Stopwatch | undefined;
  /** The work of the rows that ended since then. Removing them must not change the speed. */
  #endedWork = 0;

  constructor(startStopwatch: () => Stopwatch) {
    this.#startStopwatch = startStopwatch;
  }

  /** The same object until a row changes. It is made on demand, since that visits every row. */
  get state(): TaskListState<T, R> {
    return (this.#state ??= this.#addUp());
  }

  get(id: number): TaskRow<T, R> | undefined {
    return this.#entries.get(id)?.row;
  }

  /** Adds a row or replaces the one with its id. */
  set(row: TaskRow<T, R>, size?: number): void {
    const entry = this.#entries.get(row.id) ?? { row, size: 0 };
    const wasUnfinished = entry.row !== row && isUnfinished(entry.row);
    entry.row = row;
    entry.size = size ?? entry.size;
    this.#entries.set(row.id, entry);
    this.#state = undefined;
    if (isUnfinished(row) === wasUnfinished) return;
    if (wasUnfinished) this.#ended(entry.size * shareDone(row));
    else if (this.#unfinished++ === 0) this.#stopwatch = this.#startStopwatch();
  }

  /** Drops a row that has ended. */
  delete(id: number): void {
    if (this.#entries.delete(id)) this.#state = undefined;
  }

  #ended(work: number): void {
    this.#endedWork += work;
    if (--this.#unfinished > 0) return;
    this.#stopwatch?.stop();
    this.#stopwatch = undefined;
    this.#endedWork = 0;
  }

  #addUp(): TaskListState<T, R> {
    const rows: TaskRow<T, R>[] = [];
    const counts = { waiting: 0, running: 0, retrying: 0, fulfilled: 0, rejected: 0, cancelled: 0 };
    let [total, done, timedWork] = [0, 0, this.#endedWork];
    for (const { row, size } of this.#entries.values()) {
      rows.push(row);
      counts[row.status]++;
      if (row.status === 'cancelled') continue;
      total += size;
      done += size * shareDone(row);
      if (row.status === 'running') timedWork += size * row.fraction;
    }
    if (total === 0) return { rows, counts, fraction: undefined, etaMs: undefined };
    return { rows, counts, fraction: done / total, etaMs: this.#etaMs(total - done, timedWork) };
  }

  #etaMs(workLeft: number, timedWork: number): number | undefined {
    if (workLeft === 0) return 0;
    const etaMs = (workLeft * (this.#stopwatch?.elapsedMs ?? 0)) / timedWork;
    return etaMs > 0 && etaMs < Infinity ? etaMs : undefined;
  }
}
