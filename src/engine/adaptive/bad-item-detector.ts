import type { Attempt } from './attempt.js';

/** Any item may be passed over once. One that is passed over this often may be at fault itself. */
const LEAST_PASSES = 2;
/** With this many more passes, it surely is. */
const PASSES_TO_CONVICT = 3;
/** This many refusals in a row, with nobody else accepted either, clear all but the convicted. */
const RUN_TO_CLEAR = 3;
/** A suspect's rest grows with that run, so that it outlasts a window if it is innocent after all. */
const MIN_REST_MS = 100;
const MAX_REST_MS = 15_000;
const REST_GROWTH = 1.5;

/** The refusals of one item. */
export class ItemRecord {
  refusals = 0;
  /** How many of them have asked to use up no retry. */
  free = 0;
  /** How often it was refused again, though the server had since taken another with as many in flight. */
  passes = 0;
  /** Its refusals since a later start was last accepted. */
  run = 0;
  lastTryAt = Infinity;
  isConvicted = false;
}

/** Tells the items that a server always refuses, which must not slow the others down. */
export class BadItemDetector {
  /** The passes that make an item a suspect. It is more than any item has had that was innocent. */
  #bar = LEAST_PASSES;
  /** A number at once that the server has just taken. */
  #acceptedConcurrency = 0;

  accepted({ concurrency }: Attempt, record: ItemRecord | undefined): void {
    this.#acceptedConcurrency = concurrency;
    if (record) this.#bar = Math.max(this.#bar, record.passes + 1);
  }

  /**
   * Notes a refusal, and returns whether it has convicted the item. `lastGoodAt` is the last start before
   * it that the server may have accepted.
   */
  refused({ startedAt, concurrency }: Attempt, record: ItemRecord, lastGoodAt: number): boolean {
    const isOvertaken = lastGoodAt > record.lastTryAt;
    record.refusals++;
    if (isOvertaken && concurrency <= this.#acceptedConcurrency) record.passes++;
    record.run = isOvertaken ? 0 : record.run + 1;
    record.lastTryAt = startedAt;
    if (record.isConvicted || record.passes < this.#bar + PASSES_TO_CONVICT) return false;
    return (record.isConvicted = true);
  }

  /** Hears that an item has been refused to the end, which shows that there are such items. */
  gaveUp(): void {
    this.#bar = Math.max(this.#bar - 1, LEAST_PASSES);
  }

  isSuspect({ passes, run, isConvicted }: ItemRecord): boolean {
    return passes >= this.#bar && (isConvicted || run < RUN_TO_CLEAR);
  }

  /** How long a suspect stays out of line, where the starts are `spacingMs` apart. */
  restMs({ run }: ItemRecord, spacingMs: number): number {
    return Math.min(Math.max(2 * spacingMs, MIN_REST_MS) * REST_GROWTH ** run, MAX_REST_MS);
  }
}
