import type { Stage } from '../stage';
import type { Scenario } from './scenario';

export const MAX_DELAY_MS = 6;

/** One array, from its first call until the last of its members has been through `onSettled`. */
export interface Batch {
  key: number;
  /** The calls that it has yet to make. */
  calls: unknown[];
  isInCall: boolean;
  hooks: number;
}

/** Judges each start against the limits, overall and for its key. */
export class Limits {
  readonly batches: Batch[] = [];
  /** When each server's wait ends. Without `perKey` there is one server. */
  readonly #heldUntil = new Map<unknown, number>();
  readonly #startedAt = new Map<number, number>();

  constructor(
    readonly scenario: Scenario,
    readonly stage: Stage,
  ) {}

  /** When the latest wait for a server or for a key's rate ends. */
  get clearAt() {
    const intervalMs = this.scenario.keys?.perKey?.intervalMs ?? -Infinity;
    const rates = [...this.#startedAt.values()].map((at) => at + intervalMs);
    return Math.max(-1, ...this.#heldUntil.values(), ...rates);
  }

  hold(batch: Batch) {
    this.#heldUntil.set(this.#serverOf(batch), this.stage.now + MAX_DELAY_MS);
  }

  start(batch: Batch) {
    const { stage, batches } = this;
    const { concurrency, keys, usesQueue } = this.scenario;
    const { concurrency: perKey = 1, intervalMs = 0 } = keys?.perKey ?? {};
    const count = (test: (other: Batch) => unknown) => batches.filter(test).length;
    const isBusy = ({ isInCall, hooks }: Batch) => isInCall || hooks > 0;
    stage.expect(!batch.isInCall, 'a batch made two calls at once');
    batch.isInCall = true;
    stage.expect(count(isBusy) <= concurrency, 'the concurrency was exceeded');
    stage.expect(!usesQueue || count(({ isInCall }) => isInCall) <= 2, 'the queue was overrun');
    const heldUntil = this.#heldUntil.get(this.#serverOf(batch));
    stage.expect(!(stage.now < heldUntil), "a batch was sent during the server's wait");
    if (!keys) return;
    const holders = count(
      (other) => other.key === batch.key && (isBusy(other) || other.calls.length > 0),
    );
    stage.expect(holders <= perKey, "a key's concurrency was exceeded");
    const lastAt = this.#startedAt.get(batch.key);
    stage.expect(!(stage.now < lastAt + intervalMs), "a key's rate was exceeded");
    this.#startedAt.set(batch.key, stage.now);
  }

  #serverOf({ key }: Batch) {
    return this.scenario.keys?.perKey && key;
  }
}
