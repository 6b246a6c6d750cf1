import type { Subscription } from 'rxjs';
import { Heap, type HeapEntry } from '../structures/heap.js';
import { trampoline } from '../structures/trampoline.js';
import { afterCancelling } from '../teardown.js';
import type { AlarmClock } from './alarm-clock.js';
import type { ConcurrencyLimit } from './concurrency.js';
import type { Governor, Watch } from './governor.js';
import { pauseMsOf, type Feedback, type AmendedFeedback, type PermitRequest } from './request.js';
import { RateLimiter, type RateLimit } from './rate-limiter.js';

/** What a limiter is made of. */
export interface LimiterOptions {
  readonly clock: AlarmClock;
  readonly rateLimits: readonly RateLimit[];
  readonly limit: ConcurrencyLimit;
  /** Called whenever a request has stopped waiting. */
  readonly wake?: () => void;
}

/**
 * Where attempts wait to start. It grants permits by priority and then by arrival, as its rate
 * allows, and keeps a timer only while an attempt waits for time to pass. A subscription has one if
 * its options need it, and a `TaskQueue` extends one.
 */
export class Limiter {
  readonly waiters = new Heap<Permit>();
  readonly clock: AlarmClock;
  readonly rate: RateLimiter;
  /** The rate limits that a request's cost must fit. */
  rateLimits: readonly RateLimit[];
  governor: Governor | undefined;
  /** How many requests have not started. */
  waiting = 0;
  readonly #wake: (() => void) | undefined;
  readonly #grantAll = trampoline(() => this.step());
  #places = 0;
  #alarmAt: number | undefined;
  #alarm: Subscription | undefined;

  constructor({ clock, rateLimits, limit, wake }: LimiterOptions) {
    this.#wake = wake;
    this.rate = new RateLimiter((this.clock = clock), (this.rateLimits = rateLimits));
    this.governor = limit.createGovernor?.(this);
  }

  /** Whether a request would be granted at once and leave no trace, so that it need not be made. */
  get canBypass(): boolean {
    return !(this.rateLimits.length || this.governor || this.waiting || this.rate.retryAfterUntil);
  }

  /** The caller's asynchronous context, if tasks are to run in it. */
  captureContext?(): unknown;

  /** Keeps every request waiting for as long as a failure says. */
  applyRetryAfter({ isKeyed }: PermitRequest, feedback: Feedback): void {
    if (!isKeyed) this.rate.applyRetryAfter(pauseMsOf(feedback));
  }

  takePlace(): number {
    return this.#places++;
  }

  /** Makes a permit, which has yet to be enqueued. */
  createPermit(request: PermitRequest): Permit {
    return new Permit(this, request, this.takePlace());
  }

  /** Starts all that may start. Nothing else does, so the caller chooses when user code runs. */
  advance(): void {
    afterCancelling(this.#grantAll);
  }

  /** Deals with the first in line, and returns whether there may be more to do. */
  protected step(): boolean {
    const permit = this.waiters.peek();
    const blockedUntil = permit && this.blockedUntil(permit.request);
    this.wakeAt(blockedUntil);
    if (!permit || blockedUntil) return false;
    if (permit.request.confirm()) permit.grant();
    this.#wake?.();
    return true;
  }

  /** When a request may start, if not now. It is `Infinity` if time alone will not help. */
  protected blockedUntil(request: PermitRequest): number | undefined {
    return this.rate.blockedUntil(request.cost) ?? this.governor?.blockedUntil(request);
  }

  protected wakeAt(at: number | undefined): void {
    if (at === this.#alarmAt) return;
    this.#alarm?.unsubscribe();
    this.#alarmAt = at;
    if (!at || at === Infinity) return;
    this.#alarm = this.clock.setAlarm(at, () => {
      this.wakeAt(undefined);
      this.advance();
    });
  }
}

/**
 * A request's claim on a limiter. It waits in line, is granted, is spent as the task is called, and is
 * released as that ends. Once the result has been judged, it is reported.
 */
export class Permit implements HeapEntry {
  priority = 0;
  position = 0;
  state: 'idle' | 'waiting' | 'granted' | 'spent' = 'idle';
  /** Follows the latest attempt, if the limiter has a governor. */
  watch: Watch | undefined;

  constructor(
    readonly limiter: Limiter,
    readonly request: PermitRequest,
    public index: number,
  ) {}

  /** Calls `action` in the asynchronous context of the caller whose request this is. */
  asCaller?(action: () => void): void;

  enqueue(): void {
    this.state = 'waiting';
    this.priority = this.request.priority;
    this.limiter.waiting++;
    this.limiter.waiters.push(this);
  }

  /** Called by the limiter, for the first in line. */
  grant(): void {
    this.request.start();
  }

  spend(): void {
    const { governor, rate } = this.limiter;
    this.dequeue();
    this.state = 'spent';
    this.watch = governor?.watch(this.request);
    rate.spend(this.request.cost);
  }

  /** Gives up the place in line or the slot. With no arguments, the attempt was cancelled. */
  release(ok?: boolean, result?: unknown): void {
    this.watch?.end(ok, result);
    this.dequeue();
    this.state = 'idle';
  }

  /** Returns `feedback` with any override of the task's `retry`. Without any, there is nothing to learn from. */
  report(feedback?: AmendedFeedback): AmendedFeedback | undefined {
    if (!feedback) return undefined;
    this.limiter.applyRetryAfter(this.request, feedback);
    return this.watch?.judge(feedback) ?? feedback;
  }

  protected dequeue(): void {
    if (this.state !== 'waiting') return;
    this.limiter.waiters.remove(this);
    this.limiter.waiting--;
  }
}
