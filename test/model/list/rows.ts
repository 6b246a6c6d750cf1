import type { Item, Scenario } from './scenario';

const STATUSES = ['waiting', 'running', 'retrying', 'fulfilled', 'rejected', 'cancelled'] as const;

/** One passage of a row through the queue. Retrying a row by hand makes a new one. */
export interface Row {
  id: number;
  item: Item;
  /** Its place in the line. */
  place: number;
  status: (typeof STATUSES)[number];
  attempts: number;
  fraction: number;
  result?: string;
  retryAt?: number;
  /** Whether `stop` has made its running attempt the last. */
  isStopped?: boolean;
}

export const isUnfinished = ({ status }: Row) => STATUSES.indexOf(status) < 3;

/** What a `TaskList` should hold, kept in the plainest way. */
export class Rows {
  readonly byId = new Map<number, Row>();
  /** The outcomes that are due, in order. */
  readonly outcomes: unknown[] = [];
  isPaused = false;
  runningNeighbours = 0;
  #nextId = 0;
  #nextPlace = 0;

  constructor(readonly scenario: Scenario) {}

  get all() {
    return [...this.byId.values()];
  }

  add(item: Item) {
    this.#lineUp(this.#nextId, item);
    return this.#nextId++;
  }

  cancel(id: number) {
    const row = this.byId.get(id);
    if (row && isUnfinished(row)) row.status = 'cancelled';
  }

  retry(id: number) {
    const row = this.byId.get(id);
    if (row?.status === 'rejected' || row?.status === 'cancelled') this.#lineUp(id, row.item);
  }

  remove(id: number) {
    this.cancel(id);
    this.byId.delete(id);
  }

  cancelAll() {
    for (const { id } of this.all) this.cancel(id);
  }

  stop() {
    for (const row of this.all) {
      if (row.status === 'running') row.isStopped = true;
      else this.cancel(row.id);
    }
  }

  retryAll() {
    for (const { id, status } of this.all) if (status === 'rejected') this.retry(id);
  }

  pause() {
    this.isPaused = true;
  }

  resume() {
    this.isPaused = false;
  }

  endAttempt(row: Row, ok: boolean, result: string, now: number) {
    const { retries, delayMs } = this.scenario;
    if (row.status !== 'running') return;
    if (!ok && row.attempts <= retries && !row.isStopped) {
      Object.assign(row, { status: 'retrying', fraction: 0, retryAt: now + delayMs });
      return;
    }
    Object.assign(row, { status: ok ? 'fulfilled' : 'rejected', result });
    this.outcomes.push([row.id, row.status, row.attempts, result]);
  }

  mayStart(row: Row, now: number) {
    const { concurrency, keyed } = this.scenario;
    const isDue = row.status === 'waiting' || (row.status === 'retrying' && row.retryAt! <= now);
    const holdsItsKey = (other: Row) =>
      keyed && other.item.key === row.item.key && other.place < row.place && isUnfinished(other);
    const running = this.all.filter(({ status }) => status === 'running').length;
    const hasSlot = running + this.runningNeighbours < concurrency;
    return isDue && !this.isPaused && hasSlot && !this.all.some(holdsItsKey);
  }

  /** Whether `row` should start before `other`. A retry keeps its priority, but not its place. */
  isAhead(row: Row, other: Row) {
    const lead = this.scenario.prioritizedBy ? row.item.priority - other.item.priority : 0;
    return lead > 0 || (lead === 0 && other.attempts === 0 && row.place < other.place);
  }

  get counts() {
    return STATUSES.map((status) => [
      status,
      this.all.filter((row) => row.status === status).length,
    ]);
  }

  get fraction() {
    const counted = this.all.filter(({ status }) => status !== 'cancelled');
    const sum = (share: (row: Row) => number) =>
      counted.reduce((total, row) => total + row.item.size * share(row), 0);
    const total = sum(() => 1);
    return total > 0 ? sum((row) => (isUnfinished(row) ? row.fraction : 1)) / total : undefined;
  }

  #lineUp(id: number, item: Item) {
    const place = this.#nextPlace++;
    this.byId.set(id, { id, item, place, status: 'waiting', attempts: 0, fraction: 0 });
  }
}
