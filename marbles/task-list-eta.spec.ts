import { concat, interval, map, NEVER, of, take, throwError, timer } from 'rxjs';
import { TaskList, TaskQueue } from '../src';
import { after, at, failAfter, marbles, now, record, reply } from './helpers';

const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** Sends one unit each second, from `loaded` up to `until`. */
const send = (total, loaded = 0, until = total) =>
  interval(SECOND).pipe(
    take(until - loaded),
    map((tick) => ({ loaded: loaded + tick + 1, total })),
  );
const bySize = (task, options = {}) =>
  new TaskList(task, {
    queue: new TaskQueue({ concurrency: 1 }),
    size: (size: number) => size,
    ...options,
  });
const times = (count, item) => Array(count).fill(item);

/** Runs the job to its end, and compares the estimate at each of `moments` with the time that it took. */
function expectTrueEta(list, flush, moments, tolerance = 0.05) {
  const estimates = [];
  let endedAt;
  list.outcomes$.subscribe(() => (endedAt = now()));
  for (const ms of moments) {
    at(ms + 1, () => estimates.push(record(list.state$.pipe(take(1))).values[0].etaMs));
  }
  flush();
  moments.forEach((ms, index) => {
    const truth = endedAt - ms;
    expect(Math.abs(estimates[index] / truth - 1))
      .withContext(`${estimates[index]} for a true ${truth} at ${ms}`)
      .toBeLessThan(tolerance);
  });
}

describe('the etaMs of a TaskList stays true', () => {
  describe('when rows fail:', () => {
    it(
      'a large file that is refused at once',
      marbles(({ flush }) => {
        const list = bySize((size) => (size > 100 ? failAfter(10, reply(413)) : send(size)));
        list.add([100_000, 100]);
        expectTrueEta(list, flush, [10_010, 50_010]);
      }),
    );

    it(
      'a large file that is refused after its first bytes',
      marbles(({ flush }) => {
        const list = bySize((size) =>
          size > 100 ? concat(send(size, 0, 20), failAfter(0, reply(413))) : send(size),
        );
        list.add([100_000, 100]);
        expectTrueEta(list, flush, [21 * SECOND]);
      }),
    );

    it(
      'rows that are retried by hand while the list is busy',
      marbles(({ flush }) => {
        let refusals = 98;
        const list = bySize(() => (refusals-- > 0 ? failAfter(1, 'no') : after(10 * SECOND)));
        list.add(times(100, 1));
        at(15 * SECOND, () => list.retryAll());
        expectTrueEta(list, flush, [20_098, 500_098]);
      }),
    );

    it(
      'an attempt that fails late and starts over',
      marbles(({ flush }) => {
        const task = (size, { attempt }) =>
          attempt === 1 ? concat(send(size, 0, 90), failAfter(0, 'no')) : send(size);
        const list = bySize(task, { retry: { retries: 1, delayMs: 0 } });
        list.add([100]);
        expectTrueEta(list, flush, [91 * SECOND, 150 * SECOND]);
      }),
    );
  });

  describe('when an upload resumes', () => {
    for (const handshakeMs of [0, 3 * SECOND]) {
      it(
        `at 90%, which it learns after ${handshakeMs} ms`,
        marbles(({ flush }) => {
          const resumed = after(handshakeMs, { loaded: 900, total: 1000 });
          const list = bySize((size) => concat(resumed, send(size, 900)));
          list.add([1000]);
          expectTrueEta(list, flush, [handshakeMs + SECOND, handshakeMs + 10 * SECOND]);
        }),
      );
    }

    it(
      'by reporting each earlier part, and also for the rows after it',
      marbles(({ flush }) => {
        const list = bySize((size, { report }) => {
          if (size < 1000) return send(size);
          for (const fraction of [0.3, 0.6, 0.9]) report(fraction);
          return send(size, 900);
        });
        list.add([1000, 50]);
        expectTrueEta(list, flush, [10 * SECOND, 110 * SECOND]);
      }),
    );

    it(
      'where its last attempt failed',
      marbles(({ flush }) => {
        const task = (size, { attempt }) =>
          attempt === 1
            ? concat(send(size, 0, 80), failAfter(0, 'no'))
            : concat(of({ loaded: 80, total: size }), send(size, 80));
        const list = bySize(task, { retry: { retries: 1, delayMs: 0 } });
        list.add([100]);
        expectTrueEta(list, flush, [81 * SECOND, 90 * SECOND]);
      }),
    );
  });

  it(
    'when nothing resumes, and each row reports only twice',
    marbles(({ flush }) => {
      const list = bySize((size) => send(size), { queue: new TaskQueue({ concurrency: 3 }) });
      list.add(times(30, 2));
      expectTrueEta(list, flush, [SECOND, 2 * SECOND, 11 * SECOND]);
    }),
  );

  it(
    'when a row speeds up after its first report',
    marbles(({ flush }) => {
      const list = bySize(() =>
        concat(after(990, { loaded: 1, total: 2 }), after(10, { loaded: 2, total: 2 })),
      );
      list.add(times(10, 1));
      expectTrueEta(list, flush, [3 * SECOND]);
    }),
  );

  describe('after ten minutes', () => {
    const isOut = () => now() >= 3 * SECOND && now() < 10 * MINUTE;

    it(
      'behind a gate',
      marbles(({ flush }) => {
        const gate = () => timer(Math.max(10 * MINUTE - now(), 0));
        const list = bySize((size) => send(size), {
          queue: new TaskQueue({ concurrency: 1, gates: [gate] }),
        });
        list.add(times(10, 1));
        expectTrueEta(list, flush, [10 * MINUTE + SECOND]);
      }),
    );

    it(
      "paused, while another user's task runs on the queue",
      marbles(({ flush }) => {
        const list = bySize((size) => send(size), { queue: new TaskQueue({ concurrency: 2 }) });
        list.queue.run(() => NEVER).subscribe();
        list.add(times(10, 1));
        at(500, () => list.queue.pause());
        at(10 * MINUTE, () => list.queue.resume());
        expectTrueEta(list, flush, [10 * MINUTE + SECOND]);
      }),
    );

    const outages = { refuses: throwError(() => reply(503)), hangs: NEVER };
    for (const [name, failure] of Object.entries(outages)) {
      it(
        `in which the server ${name}, behind a breaker`,
        marbles(({ flush }) => {
          const breaker = { failures: 2, giveUpMs: 60 * MINUTE };
          const list = bySize((size) => (isOut() ? failure : send(size)), {
            queue: new TaskQueue({ concurrency: 1, breaker }),
            retry: { retries: 3, jitter: false },
            timeoutMs: 20 * SECOND,
          });
          list.add(times(300, 1));
          expectTrueEta(list, flush, [12 * MINUTE]);
        }),
      );
    }
  });

  it(
    'when a gate that is a rate limit sets the pace, behind one that was shut for long',
    marbles(({ flush }) => {
      const online = () => timer(Math.max(10 * MINUTE - now(), 1));
      const rate = Object.assign(() => timer(SECOND), { isRate: true });
      const list = bySize(() => after(10), { queue: new TaskQueue({ gates: [online, rate] }) });
      list.add(times(100, 1));
      expectTrueEta(list, flush, [10 * MINUTE + 50 * SECOND]);
    }),
  );

  it(
    'when a rate limit sets the pace, and a gate takes a moment before each row',
    marbles(({ flush }) => {
      const rateLimit = { limit: 1, intervalMs: SECOND };
      const queue = new TaskQueue({ rateLimit, gates: [() => timer(1)] });
      const list = bySize(() => after(10), { queue });
      list.add(times(100, 1));
      expectTrueEta(list, flush, [50 * SECOND]);
    }),
  );
});
