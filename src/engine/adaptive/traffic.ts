import type { Attempt } from './attempt.js';

/** How many successes the recent figures stand for. */
const RECENT = 10;

/** The attempts that are in flight, and what the recent successes were like. */
export class Traffic {
  /** How many attempts have started. */
  starts = 0;
  lastStartAt = 0;
  lastEndAt = -Infinity;
  latencyMs = 0;
  usualConcurrency = 0;
  /** The highest concurrency. */
  peak = 1;
  readonly #inFlight = new Set<Attempt>();
  /** When the latest of the successful attempts started. */
  #acceptedAt = -Infinity;
  #successes = 0;

  get size(): number {
    return this.#inFlight.size;
  }

  start(startedAt: number, round: number, gapMs: number): Attempt {
    const concurrency = this.size + 1;
    const attempt = { index: this.starts++, startedAt, round, gapMs, concurrency, running: 0 };
    this.lastStartAt = startedAt;
    this.#inFlight.add(attempt);
    return attempt;
  }

  /** Returns whether it was still in flight. */
  end(attempt: Attempt, now: number): boolean {
    if (!this.#inFlight.has(attempt)) return false;
    attempt.running = this.size;
    this.lastEndAt = now;
    return this.#inFlight.delete(attempt);
  }

  accepted({ startedAt, concurrency }: Attempt, now: number): void {
    const weight = 1 / Math.min(++this.#successes, RECENT);
    this.latencyMs += (Math.max(now - startedAt, 1) - this.latencyMs) * weight;
    this.usualConcurrency += (concurrency - this.usualConcurrency) * weight;
    this.peak = Math.max(concurrency, this.peak - 1 / RECENT);
    this.#acceptedAt = Math.max(this.#acceptedAt, startedAt);
  }

  /** A refused attempt took no room. Returns the last start before it that may have been accepted. */
  refused({ index }: Attempt): number {
    let lastGoodAt = this.#acceptedAt;
    for (const other of this.#inFlight) {
      if (other.index > index) other.concurrency--;
      else lastGoodAt = Math.max(lastGoodAt, other.startedAt);
    }
    return lastGoodAt;
  }
}
