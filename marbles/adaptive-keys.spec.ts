import { defer, finalize, map, range } from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';
import { after, failAfter, marbles, now, record } from './helpers';

describe('adaptive with perKey', () => {
  beforeEach(() => spyOn(Math, 'random').and.returnValue(0.5));

  const placements = {
    'an operator': () => ({ concurrency: adaptive() }),
    'a queue': () => ({ queue: new TaskQueue({ concurrency: adaptive() }) }),
    'a queue with a breaker': () => ({
      queue: new TaskQueue({ concurrency: adaptive(), breaker: {} }),
    }),
  };

  for (const [placement, create] of Object.entries(placements)) {
    /** When the last item of the hosts other than `host` is done. */
    function othersEndAt(host: number, isDead: boolean) {
      let endedAt = 0;
      marbles(() => {
        const task = (id) => {
          if (id % 5 === host) return isDead ? failAfter(100, { status: 503 }) : after(100);
          return after(100).pipe(map(() => (endedAt = now())));
        };
        const keyed = { key: (id) => id % 5, perKey: { concurrency: 2 }, ordered: false };
        record(range(400).pipe(settleAll(task, { retry: 3, ...keyed, ...create() })));
      })();
      return endedAt;
    }

    it(`lets one dead host cost the others little, on ${placement}`, () => {
      expect(othersEndAt(3, true) / othersEndAt(3, false)).toBeLessThan(1.25);
      // The very first item has the only slot, and keeps it for its retries.
      expect(othersEndAt(0, true) - othersEndAt(0, false)).toBeLessThan(2000);
    });

    it(
      `still finds a capacity that all keys share, on ${placement}`,
      marbles(({ flush }) => {
        let [running, refusals] = [0, 0];
        const task = () =>
          defer(() => {
            if (running === 10) return (refusals++, failAfter(10, { status: 429 }));
            running++;
            return after(100).pipe(finalize(() => running--));
          });
        const keyed = { key: (id) => id, perKey: {} };
        const seen = record(range(2000).pipe(settleAll(task, { retry: 3, ...keyed, ...create() })));
        flush();
        expect(seen.values.filter(({ status }) => status === 'rejected')).toEqual([]);
        expect(refusals).toBeLessThan(100);
        expect(seen.endedAt).toBeLessThan(24_000);
      }),
    );
  }
});
