import { noop, type Subscription } from 'rxjs';
import { TaskTimeoutError, UnacceptedError } from '../../outcomes/errors.js';
import type { Limiter, Permit } from '../limits/limiter.js';
import type { Feedback, AmendedFeedback, PermitRequest } from '../limits/request.js';
import { costError, type RateLimit } from '../limits/rate-limiter.js';
import { Call, type CallHandler } from './call.js';
import { releaseBody } from './http-reply.js';
import { isRetryable } from './is-retryable.js';
import { LazySignal } from './lazy-signal.js';
import type { Policy } from './policy.js';
import { backoffMs, readFailure, type Retry } from './retry.js';
import { Timeout } from './timeout.js';

const enum Phase {
  Waiting,
  Running,
  Judging,
  Settled,
}

export const SUCCESS: Feedback = { ok: true, retryAfterMs: 0 };

/**
 * One task through all its attempts, for an operator's item, a page or a `TaskQueue` alike:
 *
 *     waiting ─▶ running ─▶ judging ─▶ settled
 *        ▲                     │
 *        └─────── retry ───────┘
 *
 * User code can cancel it from inside any step, so each step checks the phase before it goes on.
 */
export abstract class Execution implements PermitRequest, CallHandler {
  attempts = 0;
  cost = 1;
  priority = 0;
  key: unknown;
  context: unknown;
  permit: Permit | undefined;
  call: Call | undefined;
  /** How many failures have counted against the retries. */
  failures = 0;
  protected lastReason: unknown;
  /** What the task is about, for `accept` and `retry.onRetry`. */
  protected item: unknown;
  /** The test that a value must pass. */
  protected accept: ((value: never, item: never) => unknown) | undefined;
  #phase = Phase.Settled;
  #signal: LazySignal | undefined;
  /** The callback that is being waited for: `accept`, `retry.when` or `retry.onRetry`. */
  #question: Call | undefined;
  #timeout: Timeout | undefined;
  #backoff: Subscription | undefined;
  #mayRetry = true;

  constructor(readonly policy: Policy) {}

  /** Calls the task. */
  protected abstract perform(signal: LazySignal): unknown;
  /** Hears the final value or reason, unless the execution is cancelled. */
  protected abstract settled(ok: boolean, result: unknown): void;
  /** Hears that a failed attempt will be followed by another. */
  protected retrying?(feedback: Feedback, waitMs: number): void;

  get isWaiting(): boolean {
    return this.#phase === Phase.Waiting;
  }

  /** Makes an attempt as soon as the limiter allows. */
  enter(): void {
    const { limiter } = this.policy;
    if (!this.isWaiting) return;
    // A retry always takes a permit: the limiter grants from a loop, so retries do not nest.
    if (!limiter || (limiter.canBypass && this.attempts === 0)) {
      this.start();
    } else if (this.checkCost(limiter.rateLimits)) {
      this.permit = this.permitFrom(limiter);
      this.permit.enqueue();
      limiter.advance();
    }
  }

  confirm(): boolean {
    return true;
  }

  start(): void {
    this.#phase = Phase.Running;
    this.attempts++;
    this.permit?.spend();
    // A queue has told its listeners of the start, and they may have cancelled the task.
    if ((this.#phase as Phase) !== Phase.Running) return;
    const { timeoutMs, scheduler } = this.policy;
    const calledAt = timeoutMs ? scheduler.now() : 0;
    (this.call ??= new Call(this)).run();
    // Set after the call, so that a task that takes exactly `timeoutMs` is in time.
    if (!timeoutMs || this.#phase !== Phase.Running) return;
    this.#timeout ??= new Timeout(scheduler, timeoutMs, () =>
      this.interrupt(new TaskTimeoutError(timeoutMs)),
    );
    this.#timeout.start(calledAt);
  }

  interrupt(reason: unknown): void {
    if (this.isWaiting) {
      this.attempts++;
      this.#phase = Phase.Running;
    }
    this.#abort(reason);
    this.ended(false, reason);
  }

  /** Fails a task that is not running. */
  reject(reason: unknown): void {
    // Nobody can read the response of a failure that is not the outcome.
    if (reason !== this.lastReason) releaseBody(this.lastReason);
    this.#withdraw(false, reason);
    this.#settle(false, reason);
    this.policy.limiter?.advance();
  }

  /** Allows no further retry. Between retries, that settles it with its last reason. */
  windDown(): void {
    this.#mayRetry = false;
    if (this.isWaiting && this.attempts > 0) this.reject(this.lastReason);
  }

  cancel(reason?: unknown): void {
    if (this.#phase === Phase.Settled) return;
    this.#phase = Phase.Settled;
    this.lastReason = undefined;
    this.#abort(reason);
    this.#timeout?.clear();
    this.#withdraw();
    this.policy.limiter?.advance();
  }

  work(): unknown {
    return this.perform((this.#signal = new LazySignal()));
  }

  ended(ok: boolean, result: unknown): void {
    // A promise comes back in its task's context, but an Observable may end in anyone's.
    if (this.permit?.asCaller && this.call?.streamed)
      this.permit.asCaller(() => this.#end(ok, result));
    else this.#end(ok, result);
  }

  #end(ok: boolean, result: unknown): void {
    if (this.#phase !== Phase.Running) return;
    this.#phase = Phase.Judging;
    const accept = ok && this.accept;
    // `accept` may still read the value under the attempt's signal, as with a response's body.
    if (!accept) this.#signal = undefined;
    this.permit?.release(ok, result);
    if (accept) this.#runAccept(result, accept);
    else this.conclude(ok, result);
    // Only now, so that a hold or a stop that follows from this result applies to the next start.
    this.policy.limiter?.advance();
    if ((this.#phase as Phase) !== Phase.Running) this.#timeout?.clear();
  }

  /** Begins a task: the first, or another after the last has settled. */
  protected begin(): void {
    this.#phase = Phase.Waiting;
    this.attempts = this.failures = 0;
  }

  protected permitFrom(limiter: Limiter): Permit {
    return limiter.createPermit(this);
  }

  /** Rejects a task that costs more than could ever be granted, and returns whether it may go on. */
  protected checkCost(rateLimits: readonly RateLimit[]): boolean {
    const error = costError(this.cost, rateLimits);
    if (error) this.reject(error);
    return !error;
  }

  /** Tells the limits how an attempt went, and then settles or retries. */
  protected conclude(ok: boolean, result: unknown): void {
    const { retry, scheduler } = this.policy;
    if (!this.permit && (ok || !retry)) return this.#settle(ok, result);
    let feedback: AmendedFeedback;
    try {
      feedback = this.report(ok ? SUCCESS : readFailure(result, retry, scheduler.now()));
    } catch (error) {
      return this.reject(error);
    }
    this.permit = undefined;
    if (!feedback.isFree) this.failures++;
    const mayRetry = !ok && this.#mayRetry && retry?.retries && this.failures <= retry.retries;
    const { retryAfterMs, maxWaitMs = 0 } = feedback;
    if (mayRetry && retryAfterMs <= maxWaitMs) this.#retry(retry, feedback);
    else this.#settle(ok, result);
  }

  protected report(feedback: Feedback): AmendedFeedback {
    if (!this.permit) this.policy.limiter?.applyRetryAfter(this, feedback);
    return this.permit?.report(feedback) ?? feedback;
  }

  protected shouldRetry({ when, after }: Retry, reason: unknown): unknown {
    if (when) return when(reason, this.attempts);
    return isRetryable(reason) || !Number.isNaN(after?.(reason) ?? NaN);
  }

  #runAccept(value: unknown, accept: (value: never, item: never) => unknown): void {
    this.#ask(
      () => accept(value as never, this.item as never),
      (isAccepted) => this.conclude(!!isAccepted, isAccepted ? value : new UnacceptedError(value)),
    );
  }

  #retry(retry: Retry, feedback: AmendedFeedback): void {
    const { reason, retryAfterMs } = feedback;
    if (this.#phase !== Phase.Judging) return;
    this.#phase = Phase.Waiting;
    this.lastReason = reason;
    this.#ask(
      () => this.shouldRetry(retry, reason),
      (isWorthIt) => {
        if (!isWorthIt) return this.#settle(false, reason);
        const waitMs = Math.max(retryAfterMs, feedback.waitMs ?? backoffMs(retry, this.failures));
        if (!retry.onRetry) return this.#backOff(feedback, waitMs);
        const { attempts: attempt, item } = this;
        const announce = (): unknown =>
          retry.onRetry?.({ reason, attempt, waitMs, item: item as never });
        this.#ask(announce, () => this.#backOff(feedback, waitMs), noop);
      },
    );
  }

  #backOff(feedback: AmendedFeedback, ownMs: number): void {
    const { reason, overload, retryAfterMs, requeueDelayMs = 0 } = feedback;
    const waitMs = Math.max(ownMs, requeueDelayMs);
    releaseBody(reason);
    this.retrying?.(feedback, waitMs);
    // A wait that holds others too is spent with them, where a queue can tell of it.
    if (waitMs === 0 || (overload === 'refused' && waitMs === retryAfterMs)) return this.enter();
    if (this.isWaiting) this.#backoff = this.policy.scheduler.schedule(() => this.enter(), waitMs);
  }

  /** Waits for a callback's answer. If the callback fails, so does the task. */
  #ask(work: () => unknown, answered: (answer: unknown) => void, mirror?: () => void): void {
    if (this.#phase === Phase.Settled) return;
    const ended = (ok: boolean, answer: unknown): void => {
      this.#signal = this.#question = undefined;
      if (ok) answered(answer);
      else this.reject(answer);
      this.policy.limiter?.advance();
    };
    this.#question = new Call({ work, ended, mirror });
    this.#question.run();
  }

  #settle(ok: boolean, result: unknown): void {
    if (this.#phase === Phase.Settled) return;
    this.#phase = Phase.Settled;
    this.lastReason = undefined;
    this.settled(ok, result);
  }

  #abort(reason: unknown): void {
    const { call } = this;
    const signal = this.#signal;
    this.call = this.#signal = undefined;
    call?.cancel();
    signal?.abort(reason);
  }

  /** Lets go of all that the task is waiting for. */
  #withdraw(ok?: boolean, result?: unknown): void {
    const { permit } = this;
    const question = this.#question;
    this.#backoff?.unsubscribe();
    this.permit = this.#question = this.#backoff = undefined;
    permit?.release(ok, result);
    permit?.report();
    question?.cancel();
  }
}
