import { HookError } from '../../outcomes/errors.js';
import { hookCall, type Call } from '../attempts/call.js';
import { ItemContext } from '../attempts/context.js';
import { Execution, type AttemptRules } from '../attempts/execution.js';
import { aCost, aPriority } from '../checks.js';
import type { Admission } from './admission.js';
import type { Job, Outcome } from './job.js';
import type { Plan } from './plan.js';
import type { Occupant } from './slots.js';

/** What an item needs of the run that it belongs to. */
export interface ItemHost<T> {
  readonly plan: Plan<T>;
  readonly rules: AttemptRules;
  readonly admission: Admission<T>;
  readonly stop: () => void;
  /** Why the run was cancelled, if it has a reason. */
  readonly cancelReason: unknown;
  /** Hears that an item no longer counts as waiting. */
  leftWaiting(item: T): void;
}

/** An item in its slot: its attempts, and then `onSettled`. */
export class ItemExecution<T> extends Execution implements Occupant {
  /** Missing if the slot was given back unused. */
  outcome: Outcome<T> | undefined;
  hasStarted = false;
  readonly #host: ItemHost<T>;
  #vacate!: () => void;
  #hook: Call | undefined;
  #round: number | undefined;

  constructor(
    host: ItemHost<T>,
    readonly job: Job<T>,
  ) {
    super(host.rules);
    this.#host = host;
  }

  start(vacate: () => void): void {
    this.#vacate = vacate;
    const failure = this.job.failure ?? this.#weigh();
    if (failure) this.reject(failure.reason);
    else this.enter();
  }

  override admit(): void {
    if (this.attempts > 0 || this.#host.admission.mayStillStart(this.job)) super.admit();
    else this.#giveSlotBack();
  }

  override windDown(): void {
    if (this.isWaiting && this.attempts === 0) this.#giveSlotBack();
    else super.windDown();
  }

  override cancel(): void {
    super.cancel(this.#host.cancelReason);
    this.#hook?.cancel();
  }

  protected work(call: Call): unknown {
    const { plan, admission, stop } = this.#host;
    const { item, index, tags } = this.job;
    if (!this.hasStarted) {
      this.hasStarted = true;
      admission.started(this.job);
      this.#host.leftWaiting(item);
    }
    this.#round = admission.limit.round;
    const context = new ItemContext(call, this.attempts, index, stop);
    const { task } = plan;
    return task(item, tags ? Object.assign(context, tags) : context);
  }

  protected override acceptance(value: unknown): (() => unknown) | undefined {
    const { accept } = this.#host.plan;
    return accept && (() => accept(value as never, this.job.item));
  }

  protected override attempted(ok: boolean, result: unknown): void {
    const { limit, running } = this.#host.admission;
    limit.record?.(this.#round, running, ok, result);
  }

  protected settled(ok: boolean, result: unknown): void {
    const { onSettled } = this.#host.plan;
    const outcome = (this.outcome = this.job.outcome(ok, result, this.attempts));
    if (!this.hasStarted) this.#host.leftWaiting(this.job.item);
    if (onSettled) this.#runHook(onSettled, outcome);
    else this.#vacate();
  }

  #runHook(onSettled: (outcome: never) => unknown, outcome: Outcome<T>): void {
    this.#hook = hookCall((ok, cause) => {
      if (!ok) this.outcome = this.job.outcome(false, new HookError(cause, outcome), this.attempts);
      this.#vacate();
    });
    this.#hook.run(() => onSettled(outcome as never));
  }

  /** Asks for the item's cost and priority, and returns what went wrong, if anything. */
  #weigh(): Job<T>['failure'] {
    const { name, cost, priority = 0 } = this.#host.plan;
    try {
      if (cost) aCost((this.cost = cost(this.job.item)), `${name}: the result of cost`);
      if (typeof priority === 'number') this.priority = priority;
      else aPriority((this.priority = priority(this.job.item)), `${name}: the result of priority`);
      return undefined;
    } catch (reason) {
      return { reason };
    }
  }

  #giveSlotBack(): void {
    this.cancel();
    this.#vacate();
  }
}
