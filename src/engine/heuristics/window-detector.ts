import { holdsWindow, holdsWork, isWindow } from './is-window.js';
import { leadsThroughGroupBy } from './subscriber-chain.js';

/** Only the first few values of a stream are worth looking into. */
const INSPECTED = 8;

/**
 * Tells whether a stream carries windows or groups. Their tasks need later items in order to end,
 * so to pause the source for them would hang.
 */
export class WindowDetector {
  /** Whether the values are windows. */
  hasWindows = false;
  /** Whether they came the way that windows do, and so may hide some. */
  mayHaveWindows = false;
  /** A first window comes before any producer is subscribed, and a group through `groupBy`. */
  #path: 'plain' | 'grouped' | undefined;

  /** Hears that a producer feeds the stream through `subscriber`. */
  connect(subscriber: object): void {
    this.#path = leadsThroughGroupBy(subscriber) ? 'grouped' : 'plain';
  }

  /** Looks at the stream's value number `count`, an object that an operator made on the way. */
  inspect(value: unknown, count: number): void {
    const isSuspect = this.#path !== 'plain' && count <= INSPECTED;
    const isGrouped = this.#path === 'grouped';
    this.mayHaveWindows ||= isSuspect;
    try {
      this.hasWindows ||=
        (isSuspect ? holdsWindow : isWindow)(value) || (isGrouped && holdsWork(value));
    } catch {
      // A proxy may refuse to be looked into. That must not fail its item.
    }
  }
}

/** Whether a loop's body could be waiting for a window in `value`. Plain data can hide none. */
export function mayHideWindow({ mayHaveWindows }: WindowDetector, value: unknown): boolean {
  try {
    return mayHaveWindows && holdsWork(value);
  } catch {
    return true;
  }
}
