import { isUnfinished, shareDone } from './row.js';
import type { Speedometer } from './speedometer.js';
import type { TaskListState, TaskRow } from './types.js';

/** The rows of a list, and the state that they add up to. */
export class RowTable<T, R> {
  readonly #entries = new Map<number, { row: TaskRow<T, R>; size: number }>();
  readonly #startSpeedometer: () => Speedometer;
  #state: TaskListState<T, R> | undefined;
  #unfinished = 0;
  /** The speed is measured afresh each time that the list goes from idle to busy. */
  #speedometer: Speedometer | undefined;

  constructor(startSpeedometer: () => Speedometer) {
    this.#startSpeedometer = startSpeedometer;
  }

  /** The same object until a row changes. It is made on demand, since that visits every row. */
  get state(): TaskListState<T, R> {
    return (this.#state ??= this.#addUp());
  }

  get isIdle(): boolean {
    return this.#unfinished === 0;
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
    this.#unfinished += Number(isUnfinished(row)) - Number(wasUnfinished);
    if (this.#unfinished === 0) this.#becomeIdle();
    else (this.#speedometer ??= this.#startSpeedometer()).record(row, entry.size);
  }

  /** Drops a row that has ended. */
  delete(id: number): void {
    if (this.#entries.delete(id)) this.#state = undefined;
  }

  #becomeIdle(): void {
    this.#speedometer?.dispose();
    this.#speedometer = undefined;
  }

  #addUp(): TaskListState<T, R> {
    const rows: TaskRow<T, R>[] = [];
    const counts = { waiting: 0, running: 0, retrying: 0, fulfilled: 0, rejected: 0, cancelled: 0 };
    let [total, done] = [0, 0];
    for (const { row, size } of this.#entries.values()) {
      rows.push(row);
      counts[row.status]++;
      if (row.status === 'cancelled') continue;
      total += size;
      done += size * shareDone(row);
    }
    if (total === 0) return { rows, counts, fraction: undefined, etaMs: undefined };
    const etaMs = done === total ? 0 : this.#speedometer?.timeFor(total - done);
    return { rows, counts, fraction: done / total, etaMs };
  }
}
