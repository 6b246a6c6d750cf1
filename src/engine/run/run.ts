import { Subscription, type Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { atOnce, expectRejection } from '../../checks.js';
import { QueueFullError, SkippedError } from '../../outcomes/errors.js';
import { createPolicy, type Policy } from '../attempts/policy.js';
import { Outlet, Valve } from '../backpressure.js';
import { MAX_QUEUED, type ConcurrencyLimit } from '../limits/concurrency.js';
import type { KeyLimits } from '../limits/key-limits.js';
import type { Until } from '../limits/request.js';
import { trampoline } from '../structures/trampoline.js';
import { cancelTogether, dispose } from '../teardown.js';
import { Admission } from './admission.js';
import type { Job, Outcome } from './job.js';
import { Backlog } from './backlog.js';
import type { Intake, Plan } from './plan.js';
import { inParallel, Pool } from './pool.js';
import { ReorderBuffer } from './reorder-buffer.js';
import { Worker, type WorkerHost } from './worker.js';

/**
 * One subscription to a work operator. `RunHandle` and `WorkerHost` describe its public members.
 *
 *     source ─▶ intake ─▶ backlog ─▶ mergeMap(workers) ─▶ reorder buffer ─▶ subscriber
 *
 * Events only change state and call `advance`. All emitting and starting happens in its one loop,
 * which is what makes a run safe on the stack and under re-entry.
 */
export class Run<T> implements WorkerHost<T> {
  /** Producers are woken outside the loop, so that each of their values can start as it arrives. */
  readonly advance = trampoline(
    () => this.#step(),
    () => this.#valve.wake(),
  );
  readonly stop = (): void => this.#skipTheRest();
  /** In this order, a stop puts no skipped item ahead of its cause. */
  readonly deliver = (outcome: Outcome): void => {
    this.store(outcome);
    this.askStopWhen(outcome);
  };
  readonly policy: Policy;
  readonly keys: KeyLimits<Job<T>>;
  nextIndex = 0;
  abortReason: unknown;
  readonly #subscriber: Subscriber<Outcome>;
  readonly #lifetime = new Subscription();
  readonly #sourceSubscription = new Subscription();
  readonly #valve: Valve = new Valve(
    () =>
      (this.#intake.hasRoom() && this.spareCapacity > 0) ||
      // The source goes on until a value has to wait, in case a running task needs its next items.
      (this.#valve.windows.mayHaveWindows && this.#queuedItems === 0),
  );
  readonly #intake: Intake<T>;
  readonly #backlog: Backlog<T>;
  readonly #admission: Admission<T>;
  readonly #pool: Pool<T>;
  readonly #outcomes: ReorderBuffer;
  readonly #outlet: Outlet<Outcome>;
  readonly #maxQueued: number;
  /** Whether the call that subscribes to the source has returned. */
  #isSubscribed = false;
  /** How many source values have been added and have not started. */
  #queuedItems = 0;
  /** Once the run has stopped, what becomes of each job in the backlog. */
  #discard: ((job: Job<T>) => void) | undefined;
  #failure: { readonly error: unknown } | undefined;
  #zeroLimitError: Error | undefined;
  /** Above 0 while the run is half built or half stopped, which keeps the loop still. */
  #suspensions = 1;

  constructor(
    readonly settings: Plan<T>,
    limit: ConcurrencyLimit,
    subscriber: Subscriber<Outcome>,
  ) {
    const { concurrency, ordered = true, maxAhead = 10_000, maxQueued = MAX_QUEUED } = settings;
    const { dispatch = inParallel<T>(typeof concurrency === 'number' ? concurrency : Infinity) } =
      settings;
    const { advance } = this;
    const outlet = (this.#outlet = new Outlet(subscriber, advance));
    const outcomes = (this.#outcomes = new ReorderBuffer(ordered));
    const pool = (this.#pool = new Pool(() => new (settings.Worker ?? Worker)(this), advance));
    this.#maxQueued = maxQueued;
    this.#subscriber = subscriber;
    this.policy = createPolicy(settings, subscriber, advance, limit);
    const { scheduler, limiter } = this.policy;

    this.addTeardown(this.#sourceSubscription);
    this.addTeardown(
      pool.demand.pipe(dispatch(pool.workers, scheduler)).subscribe((job) => {
        backlog.release(job);
        this.#valve.roomFreed();
        advance();
      }),
    );
    this.#intake = settings.createIntake?.(this) ?? {
      take: (item) => this.add(item),
      hasRoom: () => this.hasRoom(),
    };
    const backlog = settings.createBacklog?.(this) ?? new Backlog(this, this.#intake.createJob);
    const isBackedUp = (): boolean =>
      outcomes.outOfOrder >= maxAhead || !(this.#valve.windows.hasWindows || outlet.isWanted());
    this.#backlog = backlog;
    this.keys = backlog.keys;
    this.#admission = new Admission({ limit, limiter, backlog, pool, outcomes, isBackedUp });
    subscriber.add(() => this.#tearDown());
    this.#suspensions--;
  }

  subscribeTo(source: Observable<unknown>): void {
    const next = (value: unknown): void => {
      this.#intake.take(value as never);
      // Most of a long list arrives while every worker is busy, and then has only to wait.
      if (this.#admission.hasSlotFor(0) || this.#zeroLimitError || this.spareCapacity < 0) {
        this.advance();
      }
    };
    const error = (error: unknown): void => this.#closeSource({ error });
    const complete = (): void => this.#closeSource();
    this.#valve.subscribe(source, { next, error, complete }, this.#sourceSubscription);
    this.#isSubscribed = true;
    this.advance();
  }

  // For operators

  get isStopped(): boolean {
    return !!this.#discard;
  }

  get isSourceClosed(): boolean {
    return this.#sourceSubscription.closed;
  }

  get hasItems(): boolean {
    return this.#admission.hasItems;
  }

  get spareCapacity(): number {
    return this.#maxQueued - this.#queuedItems - (this.#intake.waiting ?? 0);
  }

  hasRoom(): boolean {
    // A source that was held by a limit of 0 for good would hang. Its next item brings the error.
    return this.#admission.hasRoom(this.nextIndex) || !!this.#zeroLimitError;
  }

  hasRoomInBacklog(): boolean {
    return this.#admission.hasRoomInBacklog();
  }

  isReadyForItem(): boolean {
    return this.#admission.wouldAdmit(this.nextIndex) || !!this.#zeroLimitError;
  }

  captureContext(): unknown {
    // A list that arrives as it is subscribed shares the context of the subscription.
    return this.#isSubscribed ? this.policy.limiter?.captureContext?.() : undefined;
  }

  add(item: T, context = this.captureContext()): void {
    expectRejection(item);
    this.nextIndex++;
    this.#queuedItems += this.#sizeOf(item);
    this.#backlog.add(item, context);
  }

  fail(error: unknown): void {
    if (!this.#lifetime.closed) this.#failure = { error };
    this.stop();
  }

  abort(error: unknown): void {
    if (this.#lifetime.closed) return;
    this.abortReason = error;
    this.#failure = { error };
    this.#whileSuspended(() => dispose(this.#lifetime));
  }

  abortIfItemsWait(error: Error): void {
    this.#zeroLimitError = error;
    this.advance();
  }

  addTeardown(teardown: TeardownLogic): void {
    this.#lifetime.add(teardown);
  }

  // For workers

  mayStart(job: Job<T>): boolean {
    return this.#admission.mayStart(job);
  }

  started(job: Job<T>): void {
    this.#admission.started(job);
    this.stoppedWaiting(job);
  }

  stoppedWaiting(job: Job<T>): void {
    if (!job.history) this.#queuedItems -= this.#sizeOf(job.item);
  }

  store(outcome: Outcome): void {
    this.#outcomes.put(outcome);
  }

  askStopWhen(outcome: Outcome): void {
    const { name, stopWhen } = this.settings;
    if (!stopWhen || this.#hasEnded) return;
    try {
      const label = `${name}: the result of stopWhen`;
      if (atOnce(stopWhen(outcome as never), label)) this.#skipTheRest(outcome);
    } catch (error) {
      this.fail(error);
    }
  }

  releaseWorker(worker: Worker<T>, hasStarted: boolean): void {
    this.#admission.released(hasStarted);
    this.#pool.release(worker);
  }

  putBack(job: Job<T>, until: Until | undefined): void {
    this.#backlog.putBack(job, until);
    this.advance();
  }

  // The loop

  /** Emits what is due and starts one job, and returns whether there may be more to do. */
  #step(): boolean {
    // Emitting comes first, so that a subscriber who has seen enough prevents the next start.
    for (let outcome; this.#mayStep() && (outcome = this.#outcomes.shift());) {
      this.#intake.emitted?.(outcome);
      this.#outlet.next(outcome);
    }
    if (!this.#mayStep()) return false;
    if (this.#lifetime.closed) return this.#finish();
    return (this.#discard ? this.#discardNext(this.#discard) : this.#startNext()) || this.#idle();
  }

  #mayStep(): boolean {
    return this.#suspensions === 0 && !this.#subscriber.closed;
  }

  #startNext(): boolean {
    const job = this.#admission.next();
    if (!job) return false;
    // `key` is user code, which may have ended the run.
    if (!this.#hasEnded) this.#start(job);
    return true;
  }

  #start(job: Job<T>): void {
    this.#backlog.take(job);
    this.#admission.admitted();
    this.#pool.start(job);
  }

  #discardNext(discard: (job: Job<T>) => void): boolean {
    const backlog = this.#backlog;
    const job = backlog.peek();
    if (!job || (job.history && !this.#pool.hasWorkerFor(job.index))) return false;
    if (job.history) {
      // A job between retries is settled by a worker, with its last reason and its hook.
      this.#start(job);
    } else {
      backlog.take(job);
      backlog.release(job);
      discard(job);
    }
    return true;
  }

  /** With nothing to emit or start, ends the run or lets its intake work. */
  #idle(): boolean {
    const intake = this.#intake;
    const { limiter } = this.policy;
    if (this.isSourceClosed && !this.hasItems) {
      // After an overflow, some items never get an outcome.
      if (this.#outcomes.outOfOrder > 0 || !intake.isBusy) return this.#finish();
    }
    if (!this.isStopped && this.spareCapacity < 0 && !intake.hadRoom) {
      this.#overflow();
    } else if (this.#zeroLimitError && this.#backlog.needingLimit > 0) {
      this.abort(this.#zeroLimitError);
    } else {
      intake.advance?.();
      // An attempt that is no longer wanted must leave a queue's gates before they open for it.
      if (limiter?.waiting) limiter.advance();
    }
    return false;
  }

  // Ending

  get #hasEnded(): boolean {
    return this.isStopped || this.#lifetime.closed;
  }

  /** With a failure, the run errors once its items are emitted. */
  #closeSource(failure?: { error: unknown }): void {
    this.#failure = failure ?? this.#failure;
    dispose(this.#sourceSubscription);
    this.#intake.close?.();
    this.advance();
  }

  #overflow(): void {
    const items: unknown[] = [];
    const message = `${this.settings.name}: more than ${this.#maxQueued} items are waiting (maxQueued). Read the source with pull() to take items only as there is room`;
    this.#failure = { error: new QueueFullError(message, items) };
    this.#stop(({ item }) => {
      for (const member of this.#intake.membersOf?.(item) ?? [item]) items.push(member);
    });
  }

  #skipTheRest(trigger?: Outcome): void {
    if (this.isStopped) return;
    // One error for all, since taking a stack trace costs more than the rest of an item.
    const cause = trigger?.status === 'rejected' ? { cause: trigger.reason } : undefined;
    const skipped = { reason: new SkippedError(undefined, cause) };
    this.#stop((job) => job.settle(false, (job.failure ?? skipped).reason, 0, this.deliver));
  }

  #stop(discard: (job: Job<T>) => void): void {
    if (this.#hasEnded) return;
    this.#discard = discard;
    this.#whileSuspended(() => {
      this.#pool.stop();
      this.#closeSource();
      this.#backlog.close();
    });
  }

  #whileSuspended(cancel: () => void): void {
    this.#suspensions++;
    cancelTogether(cancel);
    this.#suspensions--;
    this.advance();
  }

  /** Ends the stream, unless outcomes wait behind an item that will never finish: those go first. */
  #finish(): boolean {
    if (this.#outcomes.outOfOrder > 0) {
      this.#outcomes.skipGap();
      return true;
    }
    this.#tearDown();
    if (this.#failure) this.#subscriber.error(this.#failure.error);
    else this.#subscriber.complete();
    return false;
  }

  #tearDown(): void {
    cancelTogether(() => dispose(this.#lifetime));
  }

  #sizeOf(item: T): number {
    return this.#intake.membersOf?.(item).length ?? 1;
  }
}
