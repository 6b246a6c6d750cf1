import type { Refusal } from './attempt.js';

/** Each refusal adds this share of the silence so far to the wait before the next try. */
const PATIENCE_STEP = 0.1;
/** The steps at which that share stops growing. A window's end is missed by no more than it. */
const MAX_STEPS = 5;
/** The longest wait. With it, an item's 20 free refusals outlast a window of a minute. */
export const MAX_WAIT_MS = 8000;
/** Servers round a wait up to whole seconds. */
export const ROUNDING_MS = 1000;

/** The time from a refusal until the server accepts an attempt that was started in spite of it. */
export class RefusalStreak {
  refusals = 0;
  /** The longest silence that was not enough. */
  silenceMs = 0;
  /** The longest wait that the server asked for. */
  retryAfterMs = 0;
  /** The lowest concurrency that was refused. */
  leastConcurrency = Infinity;
  /** When the last refused attempt started. */
  lastTryAt = 0;
  /** How long after one try the next should come. */
  waitMs = 0;
  /** Whether every refusal was a 503. */
  isUnavailable = true;
  #steps: number;

  /** If the `previous` one took many tries, this one leaves out the hastiest. */
  constructor(
    readonly heardAt: number,
    previous?: RefusalStreak,
  ) {
    this.#steps = previous ? Math.max(previous.#steps - 2, 0) : 0;
  }

  /** The part of the server's wait that cannot be rounding. */
  get sureMs(): number {
    return Math.max(this.retryAfterMs - ROUNDING_MS, 0);
  }

  add({ attempt, silenceMs, retryAfterMs, isUnavailable }: Refusal): void {
    this.isUnavailable &&= isUnavailable;
    this.refusals++;
    this.silenceMs = Math.max(this.silenceMs, silenceMs);
    this.retryAfterMs = Math.max(this.retryAfterMs, retryAfterMs);
    this.leastConcurrency = Math.min(this.leastConcurrency, attempt.concurrency);
    this.lastTryAt = Math.max(this.lastTryAt, attempt.startedAt);
    this.#steps = Math.min(this.#steps + 1, MAX_STEPS);
    this.waitMs = Math.min(Math.max(this.#steps * PATIENCE_STEP * silenceMs, 1), MAX_WAIT_MS);
  }
}
