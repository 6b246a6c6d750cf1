import type { Subscription } from 'rxjs';
import { Heap } from '../structures/heap.js';
import { trampoline } from '../structures/trampoline.js';
import { afterCancelling } from '../teardown.js';
import type { AlarmClock } from './alarm-clock.js';
import type { Limit } from './concurrency.js';
import { holdMsOf, Permit, type Feedback, type Request } from './permit.js';
import { Throttle, type RateLimit } from './throttle.js';

/**
 * Where attempts wait to start. It grants permits by priority and then by arrival, as its throttle
 * allows, and keeps a timer only while an attempt waits for time to pass. A subscription has one if
 * its options need it, and a `TaskQueue` extends one.
 */
export class Limiter {
  readonly line = new Heap<Permit>();
  readonly throttle: Throttle;
  /** How many requests have not started, be they in line here or at the next limiter. */
  waiting = 0;
  /** How many tasks count against `limit`. Whoever enforces that limit keeps the count. */
  running = 0;
  /** How many tasks would start if they could, where that is known. */
  declare readonly demand: number | undefined;
  /** A queue that each request must pass after this limiter. */
  next:
    (Pick<Limiter, 'request' | 'advance' | 'windows'> & { captureContext(): unknown }) | undefined;
  readonly #grantAll = trampoline(() => this.step());
  readonly #granted: (() => void) | undefined;
  #places = 0;
  #alarmAt: number | undefined;
  #alarm: Subscription | undefined;

  /** `granted` is called whenever a request has stopped waiting here. */
  constructor(
    readonly clock: AlarmClock,
    readonly windows: readonly RateLimit[],
    public limit: Limit,
    granted?: () => void,
  ) {
    this.throttle = new Throttle(clock, windows);
    this.#granted = granted;
  }

  /** Whether a request would be granted at once and leave no trace, so that it need not be made. */
  get isClear(): boolean {
    const isPlain = !this.next && this.windows.length === 0 && !('record' in this.limit);
    return isPlain && this.waiting === 0 && !this.throttle.heldUntil;
  }

  /** Keeps every request waiting for as long as a failure says. */
  hold({ isKeyed }: Request, feedback: Feedback): void {
    // A queue holds for all its users, and can then tell them what they wait for.
    if (!isKeyed && !this.next) this.throttle.hold(holdMsOf(feedback));
  }

  takePlace(): number {
    return this.#places++;
  }

  request(request: Request): Permit {
    const permit = new Permit(this, request, this.takePlace());
    permit.lineUp();
    return permit;
  }

  /** Starts all that may start. Nothing else does, so the caller chooses when user code runs. */
  advance(): void {
    afterCancelling(this.#grantAll);
    this.next?.advance();
  }

  /** Deals with the first in line, and returns whether there may be more to do. */
  protected step(): boolean {
    const permit = this.line.peek();
    const blockedUntil = permit && this.throttle.blockedUntil(permit.request.cost);
    this.wakeAt(blockedUntil);
    if (!permit || blockedUntil) return false;
    if (permit.request.confirm()) permit.grant();
    this.#granted?.();
    return true;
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
