import { Subscription, type Subscriber } from 'rxjs';
import { QueueFullError, SkippedError } from '../../outcomes/errors.js';
import { expectRejection } from '../attempts/call.js';
import type { AttemptRules } from '../attempts/execution.js';
import { createRules } from '../attempts/rules.js';
import { Outlet, Valve } from '../backpressure.js';
import { MAX_QUEUED, type Limit } from '../limits/concurrency.js';
import { trampoline } from '../structures/trampoline.js';
import { cancelTogether, dispose } from '../teardown.js';
import { Admission } from './admission.js';
import type { Job, Outcome } from './job.js';
import { Line } from './line.js';
import { Outbox } from './outbox.js';
import type { Intake, Plan } from './plan.js';
import { Pool } from './pool.js';
import type { SlotHost } from './slot.js';

/**
 * One subscription to a work operator.
 *
 *     source ─▶ intake ─▶ line ─▶ admission ─▶ pool (mergeMap) ─▶ outbox ─▶ subscriber
 *
 * Events only change state and call `advance`. All emitting and starting happens in its one loop,
 * which is what makes a run safe on the stack and under re-entry.
 */
export class Run<T> implements SlotHost<T> {
  readonly advance = trampoline(() => this.#step());
  readonly stop = (): void => this.#skipTheRest();
  /** Ends with the run. */
  readonly lifetime = new Subscription();
  /** Ends when the run takes no more from its source. */
  readonly feed = new Subscription();
  readonly valve = new Valve(() => this.intake.hasRoom() && this.#spareCapacity() > 0);
  readonly rules: AttemptRules;
  readonly admission: Admission<T>;
  intake: Intake<never, T> = { take: (item) => this.add(item), hasRoom: () => this.hasRoom() };
  cancelReason: unknown;
  /** Set when a limit has ended at 0: the error for any item that is stranded by it. */
  deadEnd: Error | undefined;
  /** How many items have been taken in. */
  taken = 0;
  readonly #subscriber: Subscriber<Outcome<T>>;
  readonly #outlet: Outlet<Outcome<T>>;
  readonly #outbox: Outbox<Outcome<T>>;
  readonly #pool = new Pool<T>(this, (job) => this.#vacated(job));
  readonly #maxQueued: number;
  /** Once the run has halted, what becomes of each job in line. */
  #discard: ((job: Job<T>) => void) | undefined;
  #failure: { readonly error: unknown } | undefined;
  #waiting = 0;
  #isHalting = false;

  constructor(
    readonly plan: Plan<T>,
    limit: Limit,
    subscriber: Subscriber<Outcome<T>>,
  ) {
    const { key, ordered = true, maxAhead = 10_000, maxQueued = MAX_QUEUED } = plan;
    this.#maxQueued = maxQueued;
    this.#subscriber = subscriber;
    this.#outlet = new Outlet(subscriber, this.advance);
    this.#outbox = new Outbox(ordered);
    this.rules = createRules(plan, subscriber, this.advance);
    this.admission = new Admission(
      new Line(key),
      limit,
      this.#outbox,
      maxAhead,
      this.#outlet,
      this.rules.entrance,
    );
    this.lifetime.add(this.feed);
    this.lifetime.add(this.#pool);
    subscriber.add(() => this.#tearDown());
  }

  get isHalted(): boolean {
    return this.#discard !== undefined;
  }

  /** Whether any item is in line or in a slot. */
  get hasItems(): boolean {
    return this.admission.occupied + this.admission.line.size > 0;
  }

  /** Takes a value from the source. */
  take(value: unknown): void {
    this.intake.take(value as never);
    // Most of a long list arrives while every slot is taken, and then has only to wait.
    if (this.admission.hasFreeSlot || this.deadEnd || this.#spareCapacity() < 0) this.advance();
  }

  add(item: T): void {
    expectRejection(item);
    this.taken++;
    this.#waiting += this.#sizeOf(item);
    this.admission.line.add(item);
  }

  hasRoom(): boolean {
    // A source that was held at a dead end would hang. Its next item brings the error instead.
    return this.admission.hasRoom(this.taken) || !!this.deadEnd;
  }

  leftWaiting(item: T): void {
    this.#waiting -= this.#sizeOf(item);
  }

  review(job: Job<T>): void {
    const { stopWhen } = this.plan;
    if (!stopWhen || !job.needsReview || this.isHalted || this.lifetime.closed) return;
    job.needsReview = false;
    try {
      if (stopWhen(job.outcome as never)) this.#skipTheRest(job.outcome);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Takes no more from the source. With a failure, the run errors once its items are emitted. */
  endFeed(failure?: { error: unknown }): void {
    this.#failure = failure ?? this.#failure;
    dispose(this.feed);
    this.intake.close?.();
    this.advance();
  }

  /** Stops gracefully and then errors. */
  fail(error: unknown): void {
    this.#failure = { error };
    this.stop();
  }

  /** Cancels everything and errors now. */
  abort(error: unknown): void {
    this.cancelReason = error;
    this.#tearDown();
    this.#subscriber.error(error);
  }

  /** Emits what is due and starts one job, and returns whether there may be more to do. */
  #step(): boolean {
    // Emitting comes first, so that a subscriber who has seen enough prevents the next start.
    for (let outcome; this.#isLive() && (outcome = this.#outbox.due.shift());) {
      this.intake.emitted?.(outcome);
      this.#outlet.next(outcome);
    }
    if (!this.#isLive()) return false;
    if (this.#discard ? this.#discardNext(this.#discard) : this.#startNext()) return true;
    this.#rest();
    return false;
  }

  #isLive(): boolean {
    return !this.lifetime.closed && !this.#isHalting;
  }

  /** With nothing to emit or start, ends the run or asks for more. */
  #rest(): void {
    if (this.#outbox.early.size > 0 && !this.hasItems) {
      // After an overflow, some items never get an outcome.
      this.#outbox.release(true);
      this.advance();
    } else if (this.feed.closed && !this.hasItems && !this.intake.isBusy) {
      this.#finish();
    } else if (!this.isHalted && this.#spareCapacity() < 0) {
      this.#overflow();
    } else if (this.deadEnd && this.admission.line.needingLimit > 0) {
      this.abort(this.deadEnd);
    } else {
      this.intake.advance?.();
      this.valve.wake();
    }
  }

  #startNext(): boolean {
    const job = this.admission.next();
    if (!job) return false;
    // `key` is user code, which may have ended the run.
    if (this.isHalted || this.lifetime.closed) this.admission.vacated(job);
    else this.#pool.start(job);
    return true;
  }

  #discardNext(discard: (job: Job<T>) => void): boolean {
    const { line } = this.admission;
    const job = line.peek();
    if (!job) return false;
    line.take(job);
    line.release(job);
    discard(job);
    return true;
  }

  #vacated(job: Job<T>): void {
    // In this order, a stop puts no skipped item ahead of its cause, and nothing starts in between.
    if (job.outcome) this.#outbox.put(job.index, job.outcome);
    this.review(job);
    this.admission.vacated(job);
    this.advance();
  }

  /** How many more items may wait. */
  #spareCapacity(): number {
    return this.#maxQueued - this.#waiting - (this.intake.waiting ?? 0);
  }

  #overflow(): void {
    const { name, itemsAreBatches } = this.plan;
    const items: unknown[] = [];
    const message = `${name}: more than ${this.#maxQueued} items are waiting (maxQueued). Read the source with pull() to take items only as there is room`;
    this.#failure = { error: new QueueFullError(message, items) };
    this.#halt(({ item }) => {
      for (const member of itemsAreBatches ? (item as unknown[]) : [item]) items.push(member);
    });
  }

  #skipTheRest(trigger?: Outcome<T>): void {
    if (this.isHalted) return;
    // One error for all, since taking a stack trace costs more than the rest of an item.
    const cause = trigger?.status === 'rejected' ? { cause: trigger.reason } : undefined;
    const skipped = { reason: new SkippedError(undefined, cause) };
    this.#halt((job) => {
      this.#outbox.put(job.index, job.settle(false, (job.failure ?? skipped).reason, 0));
    });
  }

  #halt(discard: (job: Job<T>) => void): void {
    if (this.isHalted || this.lifetime.closed) return;
    this.#discard = discard;
    this.#isHalting = true;
    cancelTogether(() => {
      for (const slot of this.#pool.slots) slot.windDown();
      this.endFeed();
      this.admission.line.close();
    });
    this.#isHalting = false;
    this.advance();
  }

  #finish(): void {
    this.#tearDown();
    if (this.#failure) this.#subscriber.error(this.#failure.error);
    else this.#subscriber.complete();
  }

  #tearDown(): void {
    cancelTogether(() => dispose(this.lifetime));
  }

  #sizeOf(item: T): number {
    return this.plan.itemsAreBatches ? (item as unknown[]).length : 1;
  }
}
