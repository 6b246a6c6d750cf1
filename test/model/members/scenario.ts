import fc from 'fast-check';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from '../arbitraries';

/** Members for `batchedEach`, and what becomes of each of them and of the calls that carry them. */
export const scenarios = fc.record({
  members: listOf(
    fc.record({
      weight: upTo(4),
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
          fault: maybe(oneOf('error', 'error', 'gone', 'short', 'hangs'), 4),
        }),
        3,
        1,
      ),
    }),
    12,
  ),
  size: upTo(4, 1),
  maxWeight: maybe(upTo(6, 1)),
  concurrency: upTo(3, 1),
  retries: maybe(upTo(3, 1)),
  ordered: fc.boolean(),
  isPulled: fc.boolean(),
  usesQueue: fc.boolean(),
  onSettled: maybe(fc.record(timing(3)), 3),
  /** The member at whose outcome `stopWhen` stops. */
  stopsAt: maybe(upTo(11), 5),
});

export type Scenario = ValueOf<typeof scenarios>;
