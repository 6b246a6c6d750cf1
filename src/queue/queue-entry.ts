import type { Lock } from '../engine/limits/key-limits.js';
import type { Permit } from '../engine/limits/limiter.js';
import type { Until } from '../engine/limits/request.js';
import type { KeyCircuits } from './breaker/circuit.js';
import type { GatePass } from './gates/gate-pass.js';

/** A task's permit, as the parts of its queue see it. */
export interface QueueEntry extends Permit {
  /** The task's id in `events$`. */
  id: number;
  /** Its index in the registry, or -1 once it has left the queue. */
  indexInSet: number;
  lock?: Lock<QueueEntry> | undefined;
  /** What a breaker knows of the keys that this task's is one of. */
  readonly circuits: KeyCircuits | undefined;
  /** Asked of the first in line before anything is spent. If it says no, it has left the line. */
  confirm(): boolean;
  /** Leaves the line, and any slot, while the breaker holds the task's key. */
  waitForKey(until: Exclude<Until, number>): void;
  /** Starts through gates that have opened, or fails by one that has not. */
  usePass(pass: GatePass): void;
  /** Fails the waiting task for good. */
  reject(reason: unknown): void;
}
