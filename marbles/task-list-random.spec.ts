import fc from 'fast-check';
import { concat, defer, finalize, of, throwError } from 'rxjs';
import { TaskList } from '../src';
import { after, at, failAfter, marbles, record } from './helpers';

const MAY_BECOME = {
  waiting: ['running', 'cancelled'],
  running: ['running', 'retrying', 'fulfilled', 'rejected', 'cancelled'],
  retrying: ['running', 'cancelled'],
  fulfilled: [],
  rejected: ['waiting'],
  cancelled: ['waiting'],
};

const anItem = fc.record({
  ms: fc.nat(6),
  failures: fc.nat(3),
  size: fc.nat(5),
  key: fc.option(fc.nat(1), { nil: undefined }),
});
const aCall = fc.record({
  method: fc.constantFrom('add', 'add', 'cancel', 'retry', 'remove', 'cancelAll', 'retryAll'),
  items: fc.array(anItem, { maxLength: 4 }),
  id: fc.nat(6),
  from: fc.constantFrom('timer', 'timer', 'state$', 'outcomes$'),
  when: fc.nat(20),
});

function work({ ms, failures }, { attempt }) {
  const fails = attempt <= failures;
  if (ms === 0) return fails ? throwError(() => 'no') : of('done');
  return concat(of({ loaded: 1, total: 3 }), fails ? failAfter(ms, 'no') : after(ms, 'done'));
}

function play(calls, concurrency, flush) {
  let open = 0;
  let mostOpen = 0;
  const task = (item, context) =>
    defer(() => {
      mostOpen = Math.max(mostOpen, ++open);
      return work(item, context).pipe(finalize(() => open--));
    });
  const list = new TaskList(task, {
    concurrency,
    retry: { retries: 2, delayMs: 2, jitter: false },
    size: ({ size }) => size,
    key: ({ key }) => key,
    throttleMs: 0,
  });
  const [states, outcomes] = [record(list.state$).values, record(list.outcomes$).values];
  for (const { method, items, id, from, when } of calls) {
    const call = () => list[method](method === 'add' ? items : id);
    let heard = 0;
    if (from === 'timer') at(when, call);
    else list[from].subscribe(() => heard++ === when % 8 && call());
  }
  flush();
  return { states, outcomes, mostOpen, queue: record(list.queue.state$).values[0] };
}

function faultsOf({ states, outcomes, mostOpen, queue }, concurrency, isReentrant) {
  const faults = [];
  const check = (holds, fault) => holds || faults.push(fault);
  const latest = new Map();
  for (const { rows, counts, fraction = 0, etaMs = 0 } of states) {
    check(fraction >= 0 && fraction <= 1 && etaMs >= 0 && etaMs < Infinity, 'a bad number');
    check(counts.running <= concurrency, 'too many rows are running');
    for (const row of rows) {
      const before = latest.get(row.id) ?? row;
      // What a subscriber's calls bring about is shown together, in the next state.
      const isAllowed = isReentrant
        ? before.status !== 'fulfilled'
        : MAY_BECOME[before.status].includes(row.status);
      check(before === row || isAllowed, `${before.status} became ${row.status}`);
      latest.set(row.id, row);
    }
  }
  for (const { id, item, status, attempts } of states.at(-1).rows) {
    const own = outcomes.filter(({ index }) => index === id);
    const successes = own.filter((outcome) => outcome.status === 'fulfilled').length;
    check(successes === Number(status === 'fulfilled'), `${status} with ${successes} successes`);
    if (status === 'cancelled') continue;
    check(status === (item.failures > 2 ? 'rejected' : 'fulfilled'), `ended as ${status}`);
    check(attempts === Math.min(item.failures + 1, 3), 'a wrong count of attempts');
    check(own.at(-1)?.attempts === attempts, 'a missing outcome');
  }
  check(mostOpen <= concurrency, 'too many tasks are open');
  check(queue.waiting + queue.running === 0, 'the queue is not idle');
  return faults;
}

describe('a TaskList under random calls', () => {
  for (const isReentrant of [false, true]) {
    it(`keeps its rules when they come from ${isReentrant ? 'subscribers too' : 'timers'}`, () => {
      const calls = fc.array(
        isReentrant ? aCall : aCall.map((call) => ({ ...call, from: 'timer' })),
        { maxLength: 20, size: 'max' },
      );
      const property = fc.property(calls, fc.integer({ min: 1, max: 3 }), (calls, concurrency) => {
        marbles(({ flush }) => {
          const faults = faultsOf(play(calls, concurrency, flush), concurrency, isReentrant);
          if (faults.length > 0) throw new Error(faults.join(', '));
        })();
      });
      expect(() =>
        fc.assert(property, { seed: 13, numRuns: 300, includeErrorInReport: true }),
      ).not.toThrow();
    });
  }
});
