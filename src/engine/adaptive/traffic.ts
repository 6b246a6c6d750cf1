import type { Flight } from './flight.js';

/** How many successes the recent figures stand for. */
const RECENT = 10;

/** The attempts that are in flight, and what the recent successes were like. */
export class Traffic {
  /** How many attempts have started. */
  starts = 0;
  lastStartAt = 0;
  lastEndAt = -Infinity;
  latencyMs = 0;
  usualCrowd = 0;
  /** The largest crowd. */
  peak = 1;
  readonly #flights = new Set<Flight>();
  /** When the latest of the successful attempts started. */
  #acceptedAt = -Infinity;
  #successes = 0;

  get size(): number {
    return this.#flights.size;
  }

  start(startedAt: number, round: number, gapMs: number): Flight {
    const crowd = this.size + 1;
    const flight = { index: this.starts++, startedAt, round, gapMs, crowd, running: 0 };
    this.lastStartAt = startedAt;
    this.#flights.add(flight);
    return flight;
  }

  /** Returns whether it was still in flight. */
  end(flight: Flight, now: number): boolean {
    if (!this.#flights.has(flight)) return false;
    flight.running = this.size;
    this.lastEndAt = now;
    return this.#flights.delete(flight);
  }

  accepted({ startedAt, crowd }: Flight, now: number): void {
    const weight = 1 / Math.min(++this.#successes, RECENT);
    this.latencyMs += (Math.max(now - startedAt, 1) - this.latencyMs) * weight;
    this.usualCrowd += (crowd - this.usualCrowd) * weight;
    this.peak = Math.max(crowd, this.peak - 1 / RECENT);
    this.#acceptedAt = Math.max(this.#acceptedAt, startedAt);
  }

  /** A refused attempt took no room. Returns the last start before it that may have been accepted. */
  refused({ index }: Flight): number {
    let hopeAt = this.#acceptedAt;
    for (const other of this.#flights) {
      if (other.index > index) other.crowd--;
      else hopeAt = Math.max(hopeAt, other.startedAt);
    }
    return hopeAt;
  }
}
