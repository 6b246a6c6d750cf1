import fc from 'fast-check';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from '../arbitraries';

const ITEMS = 7;
const item = upTo(ITEMS - 1);
/** What user code does from inside a callback: it loads an item, or makes some callers leave. */
const meddling = maybe(
  fc.oneof(fc.record({ loads: item }), fc.record({ ends: listOf(upTo(11), 6, 1) })),
  4,
);

/** Callers of a `batchLoader`, who come and go, and what becomes of their items. */
export const scenarios = fc.record({
  items: listOf(
    fc.record({
      weight: upTo(3),
      /** Whether it fails every call that it is in. */
      isBad: oneOf(false, false, false, false, false, true),
      /** Its entry in each call that it is in. */
      entries: listOf(oneOf('ok', 'ok', 'ok', 'ok', 'error', 'busy', 'gone', 'missing'), 3, 1),
    }),
    ITEMS,
    ITEMS,
  ),
  callers: listOf(
    fc.record({
      item,
      at: oneOf(0, 0, 0, 1, 2, 3, 5, 8, 13, 40),
      staysMs: maybe(upTo(12)),
      meddling,
    }),
    12,
  ),
  /** When every caller leaves at once. */
  destroysAt: maybe(upTo(15), 3),
  calls: listOf(
    fc.record({
      ...timing(8),
      fault: maybe(oneOf('error', 'hangs'), 5),
      meddling,
      whenCancelled: meddling,
    }),
    4,
    1,
  ),
  size: upTo(4, 1),
  maxWeight: maybe(upTo(5, 1), 3),
  maxWaitMs: maybe(upTo(5)),
  maxQueued: maybe(upTo(5, 1), 4),
  concurrency: upTo(3, 1),
  /** When the concurrency changes, from 0, before it returns to the one above. */
  changes: maybe(listOf(fc.record({ at: upTo(20), to: upTo(3) }), 3), 4),
  /** Whether the concurrency, if it does not change, is only the most that `adaptive` may reach. */
  adapts: oneOf(false, false, true),
  retries: maybe(upTo(2, 1)),
  /** The least time between two calls. */
  intervalMs: maybe(upTo(6, 1), 4),
  /** A queue, and when its other user adds a task of 4 ms. */
  queue: maybe(fc.record({ concurrency: upTo(2, 1), others: listOf(upTo(15), 3) }), 3),
  usesItemOf: fc.boolean(),
  splits: fc.boolean(),
});

export type Scenario = ValueOf<typeof scenarios>;
