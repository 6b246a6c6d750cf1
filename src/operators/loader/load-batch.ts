import type { Subscription } from 'rxjs';
import { captureContext, type AsyncContext } from '../../queue/async-context.js';
import { BatchJob } from '../batch/batch-job.js';
import type { LoadTable } from './load-table.js';
import type { Carrier, Load } from './load.js';

/**
 * A batch that its members can leave. One that is withdrawn goes at once, unless its call is under way:
 * then it stays until that ends, since the result has an entry for it and a new caller may want that.
 */
export class LoadBatch<T> extends BatchJob<T> implements Carrier<T> {
  isStopped = false;
  isInCall = false;
  /** Called when nobody wants the pending members. The batch's worker sets it. */
  onAbandoned: (() => void) | undefined;
  readonly #table: LoadTable<T>;
  /** The members of the call under way that have no caller. */
  readonly #unwanted = new Set<Load<T>>();

  /** `deferStarts` keeps other calls from starting in this tick, and then calls its argument. */
  constructor(
    loads: Load<T>[],
    table: LoadTable<T>,
    readonly deferStarts: (resume: () => void) => void,
  ) {
    const items = loads.map(({ item }) => item);
    super(items, (loads[0] as Load<T>).index, loads);
    this.#table = table;
    for (const load of loads) load.batch = this;
  }

  /** The first caller's context: a copy, since Node keeps a task's `enterWith` on the one it is in. */
  firstContext(): AsyncContext {
    const [first] = this.#loads;
    return first?.callers.first?.context.runInAsyncScope(captureContext) ?? captureContext();
  }

  /** The subscribers that wait for the pending members. */
  subscribers(): Subscription[] {
    return [...this.#loads].flatMap(({ callers }) =>
      [...callers].map(({ subscriber }) => subscriber),
    );
  }

  beginCall(): void {
    this.isInCall = true;
    this.narrow();
    for (const load of this.#loads) this.#table.markSent(load);
  }

  endCall(): void {
    this.isInCall = false;
    for (const load of this.#unwanted) this.#remove(load);
    this.#unwanted.clear();
  }

  holdsWaiting(load: Load<T>): boolean {
    if (this.pending.has(load)) return !this.isInCall;
    return this.halves.some(({ members }) => members.has(load));
  }

  withdraw(load: Load<T>): void {
    const wasPending = this.pending.has(load);
    if (wasPending && this.isInCall) this.#unwanted.add(load);
    else this.#remove(load);
    if (wasPending && this.#unwanted.size === this.pending.size) this.#abandon();
  }

  restore(load: Load<T>): void {
    this.#unwanted.delete(load);
  }

  stop(): void {
    this.isStopped = true;
  }

  get #loads(): Iterable<Load<T>> {
    return this.pending.keys() as Iterable<Load<T>>;
  }

  #remove(load: Load<T>): void {
    this.#table.delete(load);
    this.pending.delete(load);
    for (const { members } of this.halves) members.delete(load);
  }

  #abandon(): void {
    for (const load of this.#unwanted) this.#remove(load);
    // It may be kept until the loader has work again, and must hold nothing of its callers meanwhile.
    this.item = [];
    this.context = this.lead = undefined;
    this.onAbandoned?.();
  }
}
