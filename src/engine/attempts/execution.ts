import type { SchedulerLike, Subscription } from 'rxjs';
import { TaskTimeoutError, UnacceptedError } from '../../outcomes/errors.js';
import type { Entrance, Entrant, Ticket } from '../limits/entrance.js';
import { Call, type Callee } from './call.js';
import { LazySignal } from './lazy-signal.js';
import type { RetryPolicy } from './retry.js';

/** What governs the attempts of a task. */
export interface AttemptRules {
  readonly scheduler: SchedulerLike;
  readonly timeoutMs?: number | undefined;
  readonly retry?: RetryPolicy | undefined;
  /** What each attempt must pass. There is one wherever there is a `retry`. */
  readonly entrance?: Entrance | undefined;
}

const enum Phase {
  Waiting,
  Running,
  Judging,
  Settled,
}

/**
 * One task through all its attempts, for an operator's item, a page or a `TaskQueue` alike:
 *
 *     waiting ─▶ running ─▶ judging ─▶ settled
 *        ▲                     │
 *        └─────── retry ───────┘
 *
 * User code can cancel it from inside any step, so each step checks the phase before it goes on.
 */
export abstract class Execution implements Entrant, Callee {
  attempts = 0;
  cost = 1;
  priority = 0;
  protected call: Call | undefined;
  readonly #rules: AttemptRules;
  #phase = Phase.Settled;
  #ticket: Ticket | undefined;
  #signal: LazySignal | undefined;
  #verdict: Call | undefined;
  /** The timeout while running, the backoff while waiting. */
  #timer: Subscription | undefined;
  #lastReason: unknown;
  #mayRetry = true;

  constructor(rules: AttemptRules) {
    this.#rules = rules;
  }

  /** Calls the task. */
  protected abstract perform(signal: LazySignal): unknown;
  /** Hears the final value or reason, unless the execution is cancelled. */
  protected abstract settled(ok: boolean, result: unknown): void;
  /** Returns the test that a value must pass, if there is one. */
  protected acceptance?(value: unknown): (() => unknown) | undefined;
  /** Hears the result of each attempt. */
  protected attempted?(ok: boolean, result: unknown): void;
  /** Hears that a failed attempt will be followed by another. */
  protected retrying?(reason: unknown): void;

  get isWaiting(): boolean {
    return this.#phase === Phase.Waiting;
  }

  /** Makes an attempt as soon as the entrance allows. */
  enter(): void {
    const { entrance } = this.#rules;
    if (!this.isWaiting) return;
    if (!entrance) {
      this.#attempt();
    } else if (this.checkCost()) {
      this.lineUp();
      entrance.advance();
    }
  }

  admit(): void {
    this.#attempt();
  }

  interrupt(reason: unknown): void {
    if (this.isWaiting) {
      this.attempts++;
      this.#phase = Phase.Running;
    }
    this.#abort(reason);
    this.ended(false, reason);
  }

  reject(reason: unknown): void {
    this.#leave(false, reason);
    this.#settle(false, reason);
    this.#rules.entrance?.advance();
  }

  /** Allows no further retry. Between retries, that settles it with its last reason. */
  windDown(): void {
    this.#mayRetry = false;
    if (this.isWaiting && this.attempts > 0) this.reject(this.#lastReason);
  }

  cancel(reason?: unknown): void {
    if (this.#phase === Phase.Settled) return;
    this.#phase = Phase.Settled;
    this.#abort(reason);
    this.#verdict?.cancel();
    this.#leave();
    this.#rules.entrance?.advance();
  }

  work(): unknown {
    return this.perform((this.#signal = new LazySignal()));
  }

  ended(ok: boolean, result: unknown): void {
    if (this.#phase !== Phase.Running) return;
    this.#phase = Phase.Judging;
    const test = ok ? this.acceptance?.(result) : undefined;
    // A test may still read the value under the attempt's signal, as with a response's body.
    if (!test) this.#signal = undefined;
    this.#leave(ok, result);
    if (test) this.#judge(result, test);
    else this.#conclude(ok, result);
    // Only now, so that a hold or a stop that follows from this result applies to the next start.
    this.#rules.entrance?.advance();
  }

  /** Begins a task: the first, or another after the last has settled. */
  protected begin(): void {
    this.#phase = Phase.Waiting;
    this.attempts = 0;
  }

  /** Rejects a task that costs more than could ever be admitted, and returns whether it may go on. */
  protected checkCost(): boolean {
    const limit = this.#rules.entrance?.maxCost ?? Infinity;
    if (this.cost <= limit) return true;
    this.reject(new RangeError(`A cost of ${this.cost} is above the rate limit of ${limit}`));
    return false;
  }

  /** Takes a place at the entrance, to be admitted when that next advances. */
  protected lineUp(): void {
    this.#ticket = this.#rules.entrance?.issue(this);
  }

  #attempt(): void {
    this.#phase = Phase.Running;
    this.attempts++;
    this.#ticket?.spend();
    const { timeoutMs, scheduler } = this.#rules;
    const calledAt = timeoutMs ? scheduler.now() : 0;
    (this.call ??= new Call(this)).run();
    // Set after the call, so that a task that takes exactly `timeoutMs` is in time.
    if (timeoutMs) this.#setTimeout(timeoutMs, calledAt);
  }

  #setTimeout(timeoutMs: number, calledAt: number): void {
    if (this.#phase !== Phase.Running) return;
    const { scheduler } = this.#rules;
    const leftMs = timeoutMs - Math.max(scheduler.now() - calledAt, 0);
    const expire = (): void => this.interrupt(new TaskTimeoutError(timeoutMs));
    this.#timer = scheduler.schedule(expire, leftMs > 0 ? leftMs : 1);
  }

  #judge(value: unknown, test: () => unknown): void {
    if (this.#phase !== Phase.Judging) return;
    this.#verdict = new Call({
      work: test,
      ended: (ok, answer) => {
        this.#signal = undefined;
        if (!ok) this.#settle(false, answer);
        else if (answer) this.#conclude(true, value);
        else this.#conclude(false, new UnacceptedError(value));
      },
    });
    this.#verdict.run();
  }

  #conclude(ok: boolean, result: unknown): void {
    const { retry, entrance, scheduler } = this.#rules;
    let waitMs: number | undefined;
    try {
      this.attempted?.(ok, result);
      if (!ok && retry) {
        const now = scheduler.now();
        entrance?.hold(retry.holdMs(result, now));
        waitMs = retry.waitMs(result, this.attempts, now);
      }
    } catch (error) {
      this.#settle(false, error);
      return;
    }
    if (waitMs === undefined || !this.#mayRetry) this.#settle(ok, result);
    else this.#retry(result, waitMs);
  }

  #retry(reason: unknown, waitMs: number): void {
    if (this.#phase !== Phase.Judging) return;
    this.#phase = Phase.Waiting;
    this.#lastReason = reason;
    this.retrying?.(reason);
    // Retries without a wait do not nest, because the entrance admits from a loop.
    if (waitMs === 0) this.enter();
    else this.#timer = this.#rules.scheduler.schedule(() => this.enter(), waitMs);
  }

  #settle(ok: boolean, result: unknown): void {
    if (this.#phase === Phase.Settled) return;
    this.#phase = Phase.Settled;
    this.#lastReason = this.#verdict = undefined;
    this.settled(ok, result);
  }

  #abort(reason: unknown): void {
    const { call } = this;
    const signal = this.#signal;
    this.call = this.#signal = undefined;
    call?.cancel();
    signal?.abort(reason);
  }

  #leave(ok?: boolean, result?: unknown): void {
    const ticket = this.#ticket;
    this.#timer?.unsubscribe();
    this.#timer = this.#ticket = undefined;
    ticket?.leave(ok, result);
  }
}
