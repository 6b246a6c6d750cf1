import type { Subscriber } from 'rxjs';
import { HookError } from '../../outcomes/errors.js';
import { hookCall, type Call } from '../attempts/call.js';
import { Execution, type AttemptRules } from '../attempts/execution.js';
import { isOverloaded } from '../attempts/http-reply.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import { aCost, aPriority } from '../checks.js';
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
  /** Hears that an item no longer counts as waiting. */
  leftWaiting(item: T): void;
}

/** Serves one job after another: its attempts, and then `onSettled`. It emits itself after each. */
export class Slot<T> extends Execution {
  job!: Job<T>;
  /** Missing if the job gave the slot back unused. */
  outcome: Outcome<T> | undefined;
  hasStarted = false;
  readonly #host: SlotHost<T>;
  readonly #subscriber: Subscriber<Slot<T>>;
  #hook: Call | undefined;
  #round: number | undefined;
  #wasRefused = false;

  constructor(host: SlotHost<T>, subscriber: Subscriber<Slot<T>>) {
    super(host.rules);
    this.#host = host;
    this.#subscriber = subscriber;
  }

  serve(job: Job<T>): void {
    this.job = job;
    this.outcome = this.#hook = undefined;
    this.hasStarted = false;
    const failure = job.failure ?? this.#weigh(job.item);
    // `cost` and `priority` are user code, which may have ended the run.
    if (this.#subscriber.closed) return;
    this.begin();
    if (failure) this.reject(failure.reason);
    else if (this.#host.isHalted) this.#giveBack();
    else this.enter();
  }

  override admit(): void {
    if (this.attempts > 0 || this.#host.admission.mayStillStart(this.job)) super.admit();
    else this.#giveBack();
  }

  override windDown(): void {
    if (this.isWaiting && this.attempts === 0) this.#giveBack();
    else super.windDown();
  }

  unsubscribe(): void {
    this.cancel(this.#host.cancelReason);
    this.#hook?.cancel();
  }

  protected perform(signal: LazySignal): unknown {
    const { plan, admission, stop } = this.#host;
    const { item, index, tags } = this.job;
    if (!this.hasStarted) {
      this.hasStarted = true;
      admission.started(this.job);
      this.#host.leftWaiting(item);
    }
    this.#round = admission.limit.round;
    const context = { index, attempt: this.attempts, signal: undefined, stop };
    const { task } = plan;
    return task(item, signal.attachTo(tags ? Object.assign(context, tags) : context));
  }

  protected override acceptance(value: unknown): (() => unknown) | undefined {
    return this.#host.plan.accept?.bind(undefined, value as never, this.job.item);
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
    this.#markRefused(false);
    this.outcome = this.job.outcome(ok, result, this.attempts);
    if (!this.hasStarted) this.#host.leftWaiting(this.job.item);
    if (onSettled) this.#runHook(onSettled, this.outcome);
    else this.#subscriber.next(this);
  }

  #runHook(onSettled: (outcome: never) => unknown, outcome: Outcome<T>): void {
    this.#hook = hookCall(
      () => onSettled(outcome as never),
      (ok, cause) => {
        if (!ok)
          this.outcome = this.job.outcome(false, new HookError(cause, outcome), this.attempts);
        this.#subscriber.next(this);
      },
    );
    this.#hook.run();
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

  #giveBack(): void {
    this.cancel();
    this.#subscriber.next(this);
  }
}
