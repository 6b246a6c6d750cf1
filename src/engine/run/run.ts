import { mergeMap, Subscription, type Subscriber } from 'rxjs';
import { atOnce, expectRejection } from '../../checks.js';
import { QueueFullError, SkippedError } from '../../outcomes/errors.js';
import { createPolicy, type Policy } from '../attempts/policy.js';
import { Outlet, Valve } from '../backpressure.js';
import { MAX_QUEUED, type Limit } from '../limits/concurrency.js';
import { trampoline } from '../structures/trampoline.js';
import { cancelTogether, dispose } from '../teardown.js';
import { Admission } from './admission.js';
import type { Job, Outcome } from './job.js';
import { Line } from './line.js';
import type { Dispatch, Intake, Plan } from './plan.js';
import { MAX_WORKERS, Pool } from './pool.js';
import { ReorderBuffer } from './reorder-buffer.js';

/**
 * One worker for each inner Observable, so that `mergeMap`'s limit is the run's. `mergeMap` is slow
 * with very many, so of a very large limit the last inner Observable takes all the rest.
 */
function inParallel<T>(concurrency: number): Dispatch<T> {
  return (workers) =>
    mergeMap(
      (_, before) => workers(before + 1 < MAX_WORKERS ? 1 : concurrency - before),
      Math.min(concurrency, MAX_WORKERS),
    );
}

/**
 * One subscription to a work operator.
 *
 *     source ─▶ intake ─▶ line ─▶ mergeMap(workers) ─▶ reorder buffer ─▶ subscriber
 *
 * Events only change state and call `advance`. All emitting and starting happens in its one loop,
 * which is what makes a run safe on the stack and under re-entry.
 */
export class Run<T> {
  /** Producers are woken outside the loop, so that each of their values can start as it arrives. */
  readonly advance = trampoline(
    () => this.#step(),
    () => this.valve.sleepers.size > 0 && this.valve.wake(),
  );
  readonly stop = (): void => this.#skipTheRest();
  /** Takes an item's outcome. In this order, a stop puts no skipped item ahead of its cause. */
  readonly deliver = (outcome: Outcome): void => {
    this.outcomes.put(outcome);
    this.review(outcome);
  };
  /** Ends with the run. */
  readonly lifetime = new Subscription();
  /** Ends when the run takes no more from its source. */
  readonly feed = new Subscription();
  readonly valve = new Valve(
    (): boolean =>
      (this.intake.hasRoom() && this.spareCapacity() > 0) ||
      (this.valve.mayCarryWindows && this.#waiting === 0),
  );
  readonly pool = new Pool(this);
  readonly outlet: Outlet<Outcome>;
  readonly outcomes: ReorderBuffer;
  readonly policy: Policy;
  readonly admission: Admission<T>;
  readonly line: Line<T>;
  readonly intake: Intake<T>;
  /** Whether the call that subscribes to the source has returned. */
  isSubscribed = false;
  cancelReason: unknown;
  /** Set when a limit has ended at 0: the error for any item that is stranded by it. */
  deadEnd: Error | undefined;
  /** How many items have been taken in. */
  taken = 0;
  readonly #subscriber: Subscriber<Outcome>;
  readonly #maxQueued: number;
  /** Once the run has halted, what becomes of each job in line. */
  #discard: ((job: Job<T>) => void) | undefined;
  #failure: { readonly error: unknown } | undefined;
  #waiting = 0;
  /** Keeps the loop still while the run is half built or half stopped. */
  #brakes = 1;

  constructor(
    readonly plan: Plan<T>,
    limit: Limit,
    subscriber: Subscriber<Outcome>,
  ) {
    const { concurrency, ordered = true, maxQueued = MAX_QUEUED } = plan;
    const { dispatch = inParallel<T>(typeof concurrency === 'number' ? concurrency : Infinity) } =
      plan;
    const { lifetime, pool } = this;
    this.#maxQueued = maxQueued;
    this.#subscriber = subscriber;
    this.outlet = new Outlet(subscriber, this.advance);
    this.outcomes = new ReorderBuffer(ordered);
    this.policy = createPolicy(plan, subscriber, this.advance, limit);
    this.admission = new Admission(this, limit);
    lifetime.add(this.feed);
    lifetime.add(
      pool.requests.pipe(dispatch(pool.workers, this.policy.scheduler)).subscribe((job) => {
        this.line.release(job);
        this.valve.served++;
        this.advance();
      }),
    );
    this.intake = plan.createIntake?.(this) ?? {
      take: (item) => this.add(item),
      hasRoom: () => this.hasRoom(),
    };
    this.line = plan.createLine?.(this) ?? new Line(this);
    subscriber.add(() => this.#tearDown());
    this.#brakes--;
  }

  get isHalted(): boolean {
    return this.#discard !== undefined;
  }

  /** Whether any item is in line or with a worker. */
  get hasItems(): boolean {
    return this.admission.occupied + this.line.size > 0;
  }

  /** Takes a value from the source. */
  take(value: unknown): void {
    this.intake.take(value as never);
    // Most of a long list arrives while every worker is busy, and then has only to wait.
    if (this.admission.hasSlotFor(0) || this.deadEnd || this.spareCapacity() < 0) this.advance();
  }

  /** With a `queue`, the asynchronous context for an item that arrives now. */
  captureContext(): unknown {
    // A list that arrives as it is subscribed shares the context of the subscription.
    return this.isSubscribed ? this.policy.limiter?.next?.captureContext() : undefined;
  }

  add(item: T, context = this.captureContext()): void {
    expectRejection(item);
    this.taken++;
    this.#waiting += this.#sizeOf(item);
    if (this.plan.queue) this.line.contexts.push(context);
    this.line.add(item);
  }

  hasRoom(): boolean {
    // A source that was held at a dead end would hang. Its next item brings the error instead.
    return this.admission.hasRoom(this.taken) || !!this.deadEnd;
  }

  /** Hears that a job no longer counts for `maxQueued`. */
  leftWaiting(job: Job<T>): void {
    if (!job.history) this.#waiting -= this.#sizeOf(job.item);
  }

  /** How many more source values may wait. */
  spareCapacity(): number {
    return this.#maxQueued - this.#waiting - (this.intake.waiting ?? 0);
  }

  /** Asks `stopWhen` about an outcome. */
  review(outcome: Outcome): void {
    const { name, stopWhen } = this.plan;
    if (!stopWhen || this.isHalted || this.lifetime.closed) return;
    try {
      const label = `${name}: the result of stopWhen`;
      if (atOnce(stopWhen(outcome as never), label)) this.#skipTheRest(outcome);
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
    if (!this.lifetime.closed) this.#failure = { error };
    this.stop();
  }

  /** Cancels all work, emits what has finished, and errors. */
  abort(error: unknown): void {
    if (this.lifetime.closed) return;
    this.cancelReason = error;
    this.#failure = { error };
    this.#withBrakes(() => dispose(this.lifetime));
  }

  /** Emits what is due and starts one job, and returns whether there may be more to do. */
  #step(): boolean {
    // Emitting comes first, so that a subscriber who has seen enough prevents the next start.
    for (let outcome; this.#mayMove() && (outcome = this.outcomes.shift());) {
      this.intake.emitted?.(outcome);
      this.outlet.next(outcome);
    }
    if (!this.#mayMove()) return false;
    if (this.lifetime.closed) return this.#finish();
    return (this.#discard ? this.#discardNext(this.#discard) : this.#startNext()) || this.#rest();
  }

  #mayMove(): boolean {
    return this.#brakes === 0 && !this.#subscriber.closed;
  }

  #startNext(): boolean {
    const job = this.admission.next();
    if (!job) return false;
    // `key` is user code, which may have ended the run.
    if (this.isHalted || this.lifetime.closed) this.line.putBack(job);
    else this.#start(job);
    return true;
  }

  #start(job: Job<T>): void {
    this.admission.occupied++;
    this.pool.start(job);
  }

  #discardNext(discard: (job: Job<T>) => void): boolean {
    const { line } = this;
    const job = line.peek();
    if (!job || (job.history && !this.pool.hasWorkerFor(job.index))) return false;
    line.take(job);
    if (job.history) {
      // A job between retries is settled by a worker, with its last reason and its hook.
      this.#start(job);
    } else {
      line.release(job);
      discard(job);
    }
    return true;
  }

  /** With nothing to emit or start, ends the run or lets its intake work. */
  #rest(): boolean {
    const { intake, policy } = this;
    if (this.feed.closed && !this.hasItems) {
      // After an overflow, some items never get an outcome.
      if (this.outcomes.early > 0 || !intake.isBusy) return this.#finish();
    }
    if (!this.isHalted && this.spareCapacity() < 0 && !intake.hadRoom) {
      this.#overflow();
    } else if (this.deadEnd && this.line.needingLimit > 0) {
      this.abort(this.deadEnd);
    } else {
      intake.advance?.();
      // An attempt that is no longer wanted must leave a queue's gates before they open for it.
      if (policy.limiter?.waiting && this.admission.mayTurnBack()) policy.limiter.next?.advance();
    }
    return false;
  }

  #overflow(): void {
    const items: unknown[] = [];
    const message = `${this.plan.name}: more than ${this.#maxQueued} items are waiting (maxQueued). Read the source with pull() to take items only as there is room`;
    this.#failure = { error: new QueueFullError(message, items) };
    this.#halt(({ item }) => {
      for (const member of this.intake.membersOf?.(item) ?? [item]) items.push(member);
    });
  }

  #skipTheRest(trigger?: Outcome): void {
    if (this.isHalted) return;
    // One error for all, since taking a stack trace costs more than the rest of an item.
    const cause = trigger?.status === 'rejected' ? { cause: trigger.reason } : undefined;
    const skipped = { reason: new SkippedError(undefined, cause) };
    this.#halt((job) => job.settle(false, (job.failure ?? skipped).reason, 0, this.deliver));
  }

  #halt(discard: (job: Job<T>) => void): void {
    if (this.isHalted || this.lifetime.closed) return;
    this.#discard = discard;
    this.#withBrakes(() => {
      for (const worker of [...this.pool.all.entries]) worker.windDown();
      this.endFeed();
      this.line.close();
    });
  }

  #withBrakes(cancel: () => void): void {
    this.#brakes++;
    cancelTogether(cancel);
    this.#brakes--;
    this.advance();
  }

  /** Ends the stream, unless outcomes wait behind an item that will never finish: those go first. */
  #finish(): boolean {
    if (this.outcomes.early > 0) {
      this.outcomes.skipGap();
      return true;
    }
    this.#tearDown();
    if (this.#failure) this.#subscriber.error(this.#failure.error);
    else this.#subscriber.complete();
    return false;
  }

  #tearDown(): void {
    cancelTogether(() => dispose(this.lifetime));
  }

  #sizeOf(item: T): number {
    return this.intake.membersOf?.(item).length ?? 1;
  }
}
