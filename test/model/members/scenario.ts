import fc from 'fast-check';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from '../arbitraries';

/** Members for `batchedEach`, and what becomes of each of them and of the calls that carry them. */
export const scenarios = fc.record({
  members: listOf(
    fc.record({
      weight: upTo(4),
      /** From a timed source, the milliseconds since the member before. */
      gapMs: upTo(5),
      /** The key of a batch that begins with this member. */
      key: upTo(1),
      /** Whether it fails every call that it is in. */
      isBad: oneOf(false, false, false, false, false, true),
      /** Its entry in each call that it is in. */
      entries: listOf(
        oneOf('ok', 'ok', 'ok', 'ok', 'error', 'error', 'busy', 'swamped', 'gone'),
        3,
        1,
      ),
      /** The attempts of a batch that begins with this member. */
      calls: listOf(
        fc.record({
          ...timing(6),
          fault: maybe(oneOf('error', 'error', 'busy', 'gone', 'short', 'hangs'), 4),
        }),
        3,
        1,
      ),
    }),
    12,
  ),
  source: oneOf('array', 'pull', 'timed', 'timed'),
  size: upTo(5, 1),
  maxWeight: maybe(upTo(6, 1)),
  maxWaitMs: maybe(upTo(6)),
  concurrency: upTo(3, 1),
  retries: maybe(upTo(3, 1)),
  ordered: fc.boolean(),
  usesQueue: fc.boolean(),
  usesItemOf: fc.boolean(),
  /** A pattern for the names of the failures that `splitWhen` splits on. */
  splitsOn: maybe(oneOf('bad', 'bad', 'bad|Timeout', 'bad|busy|error')),
  keys: maybe(
    fc.record({
      /** `intervalMs` is the least time between two starts of a key. */
      perKey: maybe(fc.record({ concurrency: upTo(2, 1), intervalMs: maybe(upTo(9, 1)) })),
    }),
  ),
  onSettled: maybe(fc.record(timing(12))),
  /** The member at whose outcome `stopWhen` stops. */
  stopsAt: maybe(upTo(11), 5),
});

export type Scenario = ValueOf<typeof scenarios>;
