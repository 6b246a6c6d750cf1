import { BehaviorSubject, distinctUntilChanged, map, Subject, type Observable } from 'rxjs';
import { MAX_QUEUED } from '../engine/limits/concurrency.js';
import { Fifo } from '../engine/structures/fifo.js';
import { Roster } from '../engine/structures/roster.js';
import { QueueFullError } from '../outcomes/errors.js';
import { DeadlockDetector } from './deadlock-detector.js';
import type { Member } from './member.js';
import { QueueLimiter } from './queue-limiter.js';
import type { Blocked, QueueEvent, QueueState, TaskQueueOptions } from './types.js';
import { WaitingRoom } from './waiting-room.js';

/**
 * Who is in a queue, and telling the world. News is gathered and sent between starts, when the queue
 * is consistent, so a listener is free to call back into it.
 */
export class Ledger {
  readonly members = new Roster<Member>();
  /** Tasks that came past `maxQueued` while others were about to start. They may yet fit. */
  readonly onTrial: Member[] = [];
  readonly events = new Subject<QueueEvent>();
  readonly limiter: QueueLimiter;
  readonly room: WaitingRoom;
  readonly deadlocks: DeadlockDetector;
  readonly #maxQueued: number;
  readonly #changes = new BehaviorSubject<void>(undefined);
  readonly #news = new Fifo<QueueEvent>();
  readonly #whenIdle: (() => void)[] = [];
  #blocked: Blocked | undefined;
  #announcedLimit: number;
  #nextId = 0;

  constructor(options: TaskQueueOptions) {
    const limiter = (this.limiter = new QueueLimiter(options, this.members.entries, (isAtRest) =>
      this.#tidy(isAtRest),
    ));
    this.#maxQueued = options.maxQueued ?? MAX_QUEUED;
    this.#announcedLimit = limiter.limit.value;
    this.deadlocks = new DeadlockDetector(limiter);
    this.room = new WaitingRoom(
      () => this.#maxQueued - this.waiting,
      limiter.clock.scheduler,
      () => limiter.advance(),
    );
  }

  get waiting(): number {
    return this.members.entries.length + this.limiter.backlogged - this.limiter.running;
  }

  watchState(): Observable<QueueState> {
    return this.#watch(() => {
      const { running, limit, paused } = this.limiter;
      return { waiting: this.waiting, running, concurrency: limit.value, paused };
    });
  }

  watchBlocked(): Observable<Blocked | undefined> {
    return this.#watch(() => this.#blocked);
  }

  /** Whether a new task certainly fits. Throws if it certainly does not. */
  checkRoom(): boolean {
    // A vacancy that `whenRoom` promised is honoured, though a retry may have come back meanwhile.
    if (this.room.redeem() || this.waiting < this.#maxQueued) return true;
    if (this.limiter.isAtRest) throw this.#fullError();
    return false;
  }

  /** Announces a new task and returns its id. */
  announce(): number {
    this.note('queued', this.#nextId);
    return this.#nextId++;
  }

  enrol(member: Member, id: number): void {
    if (this.members.entries.length === 0) this.limiter.breaker?.resumed(member.request);
    member.id = id;
    this.members.add(member);
  }

  /** Without `ok`, the member was cancelled. */
  strikeOff(member: Member, ok: boolean | undefined, result: unknown): void {
    this.members.remove(member);
    if (this.members.entries.length === 0) this.limiter.breaker?.emptied();
    this.deadlocks.forget(member);
    this.note(ok === undefined ? 'cancelled' : ok ? 'fulfilled' : 'rejected', member.id, result);
  }

  note(type: Exclude<QueueEvent['type'], 'resized'>, id: number, result?: unknown): void {
    if (!this.events.observed) return;
    if (type === 'fulfilled') this.#news.push({ type, id, value: result });
    else if (type === 'rejected' || type === 'retrying')
      this.#news.push({ type, id, reason: result });
    else this.#news.push({ type, id });
  }

  publishState(): void {
    if (!this.#changes.observed || this.onTrial.length > 0) return;
    const { deadlocks } = this;
    const { starting } = deadlocks;
    // What a listener queues is no child of the task that is being called.
    deadlocks.starting = undefined;
    this.#changes.next();
    deadlocks.starting = starting;
  }

  whenIdle(): Promise<void> {
    return new Promise((resolve) => {
      if (this.members.entries.length === 0) resolve();
      else this.#whenIdle.push(resolve);
    });
  }

  #watch<T extends object | undefined>(read: () => T): Observable<T> {
    return this.#changes.pipe(map(read), distinctUntilChanged<T>(haveSameMembers));
  }

  /** Called after each look at the line. Returns whether it has changed who waits. */
  #tidy(isAtRest: boolean): boolean {
    const hasActed =
      this.room.offer() || (isAtRest && (this.#endTrial() || this.deadlocks.check()));
    const { limit, blocked } = this.limiter;
    if (isAtRest && !hasActed) this.#blocked = blocked;
    this.limiter.keys.sweep();
    if (limit.value !== this.#announcedLimit && this.events.observed) {
      this.#news.push({ type: 'resized', concurrency: limit.value });
    }
    this.#announcedLimit = limit.value;

    for (let event; (event = this.#news.shift());) this.events.next(event);
    this.publishState();
    if (this.members.entries.length === 0)
      for (const resolve of this.#whenIdle.splice(0)) resolve();
    return hasActed;
  }

  /** All that could start has started, so the latest task on trial fits now or never. */
  #endTrial(): boolean {
    const member = this.onTrial.pop();
    const isUnstarted = member && member.seat >= 0 && member.request.attempts === 0;
    if (isUnstarted && this.waiting > this.#maxQueued) member.reject(this.#fullError());
    return !!member;
  }

  #fullError(): QueueFullError {
    return new QueueFullError(
      `TaskQueue: ${this.#maxQueued} tasks are waiting (maxQueued). Await whenRoom() before adding one`,
    );
  }
}

function haveSameMembers(a: object | undefined, b: object | undefined): boolean {
  return a && b ? (Object.keys(a) as never[]).every((key) => a[key] === b[key]) : a === b;
}
