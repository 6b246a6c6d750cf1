import * as bulk from '../src';
import { runJob, WAYS } from './support/outages';
import { upTo } from './support/promises';

describe('a breaker with its defaults, in 100 random jobs that meet outages,', () => {
  // What a breaker loses in these jobs if it opens on any five failures in a row, whatever the item
  // or the key. Telling bad items and dead hosts apart must not cost more than that.
  const plainLosses = { operator: 7, queue: 6, 'operator keys': 9, 'queue keys': 8, pages: 231 };

  for (const [index, way] of WAYS.entries()) {
    it(`loses no more items than a plain one, and is never held for giveUpMs: ${way}`, () => {
      const jobs = upTo(20).map((n) => runJob(bulk, n * WAYS.length + index));
      expect(jobs.reduce((sum, { lost }) => sum + lost, 0)).toBeLessThanOrEqual(
        way === 'pages' ? plainLosses.pages / 10 : plainLosses[way],
      );
      expect(jobs.filter(({ isStalled }) => isStalled)).toEqual([]);
    });
  }
});
