import type { Observable } from 'rxjs';
import { MAX_QUEUED } from '../engine/limits/concurrency.js';
import { IndexedSet } from '../engine/structures/indexed-set.js';
import { QueueFullError } from '../outcomes/errors.js';
import { Capacity } from './capacity.js';
import { DeadlockDetector } from './deadlock-detector.js';
import type { QueueEntry } from './queue-entry.js';
import { Publisher } from './publisher.js';
import { QueueLimiter } from './queue-limiter.js';
import type { Blocked, QueueState, TaskQueueOptions } from './types.js';

/** The tasks that are in a queue, waiting or running, and the parts of the queue that they share. */
export class TaskRegistry {
  readonly limiter: QueueLimiter;
  readonly capacity: Capacity;
  readonly deadlocks: DeadlockDetector;
  readonly publisher: Publisher;
  /** Tasks that came past `maxQueued` while others were about to start. They may yet fit. */
  readonly overCapacity: QueueEntry[] = [];
  readonly #tasks = new IndexedSet<QueueEntry>();
  readonly #maxQueued: number;
  readonly #whenIdle: (() => void)[] = [];
  #blocked: Blocked | undefined;
  #nextId = 0;

  constructor(options: TaskQueueOptions) {
    const limiter = new QueueLimiter(options, this.entries, (isDone) => this.#afterStep(isDone));
    this.limiter = limiter;
    this.#maxQueued = options.maxQueued ?? MAX_QUEUED;
    this.publisher = new Publisher(limiter.limit.value);
    this.deadlocks = new DeadlockDetector(limiter);
    this.capacity = new Capacity(
      () => this.#maxQueued - this.waiting,
      limiter.clock.scheduler,
      () => limiter.advance(),
    );
  }

  get entries(): readonly QueueEntry[] {
    return this.#tasks.entries;
  }

  get waiting(): number {
    return this.entries.length + this.limiter.buffered - this.limiter.running;
  }

  watchState(): Observable<QueueState> {
    return this.publisher.watch(() => {
      const { running, limit, paused } = this.limiter;
      return { waiting: this.waiting, running, concurrency: limit.value, paused };
    });
  }

  watchBlocked(): Observable<Blocked | undefined> {
    return this.publisher.watch(() => this.#blocked);
  }

  /** Whether a new task certainly fits. Throws if it certainly does not. */
  checkRoom(): boolean {
    // A vacancy that `whenRoom` reserved is honoured, though a retry may have come back meanwhile.
    if (this.capacity.useReservation() || this.waiting < this.#maxQueued) return true;
    if (this.limiter.isUpToDate) throw this.#fullError();
    return false;
  }

  /** Announces a new task and returns its id. */
  announce(): number {
    this.publisher.record('queued', this.#nextId);
    return this.#nextId++;
  }

  register(entry: QueueEntry, id: number): void {
    if (this.entries.length === 0) this.limiter.breaker?.resumed(entry.request);
    entry.id = id;
    this.#tasks.add(entry);
  }

  /** Without `ok`, the task was cancelled. */
  unregister(entry: QueueEntry, ok: boolean | undefined, result: unknown): void {
    this.#tasks.remove(entry);
    if (this.entries.length === 0) this.limiter.breaker?.emptied();
    this.deadlocks.forget(entry);
    const type = ok === undefined ? 'cancelled' : ok ? 'fulfilled' : 'rejected';
    this.publisher.record(type, entry.id, result);
  }

  publishState(): void {
    const { deadlocks, publisher } = this;
    if (!publisher.isStateObserved || this.overCapacity.length > 0) return;
    const { starting } = deadlocks;
    // What a listener queues is no child of the task that is being called.
    deadlocks.starting = undefined;
    publisher.publishState();
    deadlocks.starting = starting;
  }

  whenIdle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.entries.length === 0) resolve();
      else this.#whenIdle.push(resolve);
    });
  }

  /** `isDone` says that nothing more can start. Returns whether it has changed who waits. */
  #afterStep(isDone: boolean): boolean {
    const hasActed =
      this.capacity.offer() || (isDone && (this.#rejectOverflow() || this.deadlocks.check()));
    const { limit, blocked, keys } = this.limiter;
    if (isDone && !hasActed) this.#blocked = blocked;
    keys.sweep();
    this.publisher.publishEvents(limit.value);
    this.publishState();
    if (this.entries.length === 0) for (const resolve of this.#whenIdle.splice(0)) resolve();
    return hasActed;
  }

  /** All that could start has started, so the latest task over capacity fits now or never. */
  #rejectOverflow(): boolean {
    const entry = this.overCapacity.pop();
    const isUnstarted = entry && entry.indexInSet >= 0 && entry.request.attempts === 0;
    if (isUnstarted && this.waiting > this.#maxQueued) entry.reject(this.#fullError());
    return !!entry;
  }

  #fullError(): QueueFullError {
    return new QueueFullError(
      `TaskQueue: ${this.#maxQueued} tasks are waiting (maxQueued). Await whenRoom() before adding one`,
    );
  }
}
