import type { Subscriber } from 'rxjs';
import { HookError } from '../../outcomes/errors.js';
import { hookCall, type Call } from '../attempts/call.js';
import { Execution, type AttemptRules } from '../attempts/execution.js';
import { isOverloaded } from '../attempts/http-reply.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import { aCost, aPriority } from '../../checks.js';
import type { Admission } from './admission.js';
import type { Job, Outcome } from './job.js';
import type { Plan } from './plan.js';

/** What a slot needs of the run that it belongs to. */
export interface SlotHost<T> {
  readonly plan: Plan<T>;
  readonly rules: AttemptRules;
  readonly admission: Admission<T>;
  readonly stop: () => void;
  readonly isHalted: boolean;
  /** Why the run was cancelled, if it has a reason. */
  readonly cancelReason: unknown;
  /** Asks `stopWhen` about a job's outcome, unless it has been asked already. */
  review(job: Job<T>): void;
  /** Hears that an item no longer counts as waiting. */
  leftWaiting(item: T): void;
}

/** Serves one job after another: its attempts, and then `onSettled`. It emits each as it lets it go. */
export class Slot<T> extends Execution {
  readonly #host: SlotHost<T>;
  readonly #subscriber: Subscriber<Job<T>>;
  readonly #idle: Slot<T>[];
  /** Only there while it is being served: an idle slot must not keep an item or a value alive. */
  #job!: Job<T>;
  #hook: Call | undefined;
  #round: number | undefined;
  #wasRefused = false;

  /** The slot is in `idle` whenever it has no job. */
  constructor(host: SlotHost<T>, subscriber: Subscriber<Job<T>>, idle: Slot<T>[]) {
    super(host.rules);
    this.#host = host;
    this.#subscriber = subscriber;
    this.#idle = idle;
    idle.push(this);
  }

  serve(job: Job<T>): void {
    const failure = job.failure ?? this.#weigh(job.item);
    // `cost` and `priority` are user code, which may have ended the run.
    if (this.#subscriber.closed) return;
    this.#job = job;
    this.begin();
    if (failure) this.reject(failure.reason);
    else if (this.#host.isHalted) this.#giveBack();
    else this.enter();
  }

  override admit(): void {
    if (this.attempts > 0 || this.#host.admission.mayStillStart(this.#job)) super.admit();
    else this.#giveBack();
  }

  override windDown(): void {
    if (this.isWaiting && this.attempts === 0) this.#giveBack();
    else super.windDown();
  }

  /** The teardown of the slot's Observable. */
  unsubscribe(): void {
    this.cancel(this.#host.cancelReason);
    this.#hook?.cancel();
  }

  protected perform(signal: LazySignal): unknown {
    const { plan, admission, stop } = this.#host;
    const job = this.#job;
    if (!job.hasStarted) {
      admission.started(job);
      this.#host.leftWaiting(job.item);
    }
    this.#round = admission.limit.round;
    const context = { index: job.index, attempt: this.attempts, signal: undefined, stop };
    const { task } = plan;
    const { item, lane } = job;
    return task(item, signal.attachTo(lane === undefined ? context : { lane, ...context }));
  }

  protected override acceptance(value: unknown): (() => unknown) | undefined {
    return this.#host.plan.accept?.bind(undefined, value as never, this.#job.item);
  }

  protected override attempted(ok: boolean, result: unknown): void {
    const { limit, running } = this.#host.admission;
    limit.record?.(this.#round, running, ok, result);
  }

  protected override retrying(reason: unknown): void {
    if (isOverloaded(reason)) this.#markRefused(true);
  }

  protected settled(ok: boolean, result: unknown): void {
    const { onSettled } = this.#host.plan;
    const job = this.#job;
    const outcome = job.settle(ok, result, this.attempts);
    this.#markRefused(false);
    if (!job.hasStarted) this.#host.leftWaiting(job.item);
    if (onSettled) this.#runHook(onSettled, job, outcome);
    else this.#vacate();
  }

  #runHook(onSettled: (outcome: never) => unknown, job: Job<T>, outcome: Outcome<T>): void {
    this.#hook = hookCall(
      () => onSettled(outcome as never),
      (ok, cause) => {
        if (!ok) job.settle(false, new HookError(cause, outcome), outcome.attempts);
        this.#vacate();
      },
    );
    this.#hook.run();
    // A slow hook must not put off a stop.
    this.#host.review(job);
  }

  /** Asks for the item's cost and priority, and returns what went wrong, if anything. */
  #weigh(item: T): Job<T>['failure'] {
    const { name, cost, priority = 0 } = this.#host.plan;
    try {
      if (cost) aCost((this.cost = cost(item)), `${name}: the result of cost`);
      if (typeof priority === 'number') this.priority = priority;
      else aPriority((this.priority = priority(item)), `${name}: the result of priority`);
      return undefined;
    } catch (reason) {
      return { reason };
    }
  }

  #markRefused(wasRefused: boolean): void {
    if (wasRefused === this.#wasRefused) return;
    this.#wasRefused = wasRefused;
    this.#host.admission.limit.refused += wasRefused ? 1 : -1;
  }

  /** Lets the job go with no outcome, to wait in line again. */
  #giveBack(): void {
    this.cancel();
    this.#vacate();
  }

  #vacate(): void {
    const job = this.#job;
    this.#job = this.#hook = undefined as never;
    this.#idle.push(this);
    this.#subscriber.next(job);
  }
}
