import fc from 'fast-check';
import { from, tap } from 'rxjs';
import { batchedEach, pull, TaskQueue } from '../../src';
import { inTurn, listOf, maybe, oneOf, timing, upTo, type ValueOf } from './arbitraries';
import { Stage } from './stage';

/** Members for `batchedEach`, and what becomes of each of them and of the calls that carry them. */
export const scenarios = fc.record({
  members: listOf(
    fc.record({
      weight: upTo(4),
      /** Its entry in each call that it is in. A 404 is not worth retrying. */
      entries: listOf(oneOf('ok', 'ok', 'error', 'gone'), 3, 1),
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

type Scenario = ValueOf<typeof scenarios>;

const TIMEOUT_MS = 10;

function batchesOf({ members, size, maxWeight = Infinity }: Scenario) {
  const batches: number[][] = [];
  members.forEach(({ weight }, id) => {
    const last = batches.at(-1);
    const total = last?.reduce((sum, other) => sum + members[other].weight, weight) ?? 0;
    if (last && last.length < size && total <= maxWeight) last.push(id);
    else batches.push([id]);
  });
  return batches;
}

/** For each member, the calls that it is in if nothing stops the run, and its result in each. */
function predict(scenario: Scenario) {
  const { members, retries = 0 } = scenario;
  const histories = members.map(() => [] as { batch: number[]; first: number; result: string }[]);
  for (let batch of batchesOf(scenario)) {
    const [first] = batch;
    for (let turn = 0; turn <= retries && batch.length > 0; turn++) {
      const { fault } = inTurn(members[first].calls, turn);
      const ofCall =
        fault && ({ short: 'TypeError', hangs: 'TaskTimeoutError' }[fault] ?? `call ${fault}`);
      const resultOf = (id: number) => ofCall ?? `${id} ${inTurn(members[id].entries, turn)}`;
      for (const id of batch) histories[id].push({ batch, first, result: resultOf(id) });
      batch = batch.filter((id) => /error|Timeout/.test(resultOf(id)));
    }
  }
  return histories;
}

const errorOf = (label: string) =>
  Object.assign(new Error(), { name: label, status: label.endsWith('gone') ? 404 : 500 });

/** Each member has one outcome of its own, and a retry sends only those that are worth it. */
export async function play(scenario: Scenario) {
  const { members, size, maxWeight, concurrency, retries, ordered, stopsAt } = scenario;
  const stage = new Stage();
  const scheduler = stage.clock.schedulerFor('operator');
  const histories = predict(scenario);
  const ids = members.map((_, id) => id);
  const attempts = members.map(() => 0);
  const hooked: number[] = [];
  const emitted: number[] = [];
  let running = 0;
  let isStopped = false;
  let ending: unknown;

  function task(batch: number[], { attempt, signal }) {
    const expected = histories[batch[0]][attempt - 1];
    stage.note(`[${batch}] is sent, attempt ${attempt}`);
    stage.expectSame(batch, expected?.batch, 'a batch');
    stage.expect(
      batch.every((id) => ++attempts[id] === attempt),
      'a member was sent twice',
    );
    stage.expect(++running <= concurrency, 'the concurrency was exceeded');
    stage.expect(!isStopped, 'a batch was sent after the stop');
    const call = inTurn(members[expected.first].calls, attempt - 1);
    if (call.fault === 'hangs') {
      signal.addEventListener('abort', () => running--);
      return stage.later(undefined, () => {});
    }
    const results = batch.map((id) => histories[id][attempt - 1].result);
    return stage.respond(call, () => {
      running--;
      if (call.fault === 'short') return results.slice(1);
      if (call.fault) throw errorOf(results[0]);
      return results.map((result) => (result.endsWith('ok') ? result : errorOf(result)));
    });
  }

  function next({ item, index, status, value, reason, ...outcome }) {
    const history = histories[item];
    const result = history[attempts[item] - 1]?.result ?? 'SkippedError';
    stage.note(`${item} is emitted`);
    stage.expectSame(
      [index, outcome.attempts, status, value ?? reason.name],
      [item, attempts[item], result.endsWith('ok') ? 'fulfilled' : 'rejected', result],
      `the outcome of ${item}`,
    );
    stage.expect(isStopped || attempts[item] === history.length, `${item} was not retried`);
    const needsHook = scenario.onSettled && attempts[item] > 0;
    stage.expect(
      !needsHook || hooked.includes(item),
      `${item} was emitted before onSettled was done`,
    );
    emitted.push(item);
  }

  let taken = 0;
  (scenario.isPulled ? pull(ids) : from(ids))
    .pipe(
      tap(() => taken++),
      batchedEach(task as never, size, {
        ...{ concurrency, ordered, maxWeight, scheduler, timeoutMs: TIMEOUT_MS },
        weight: maxWeight ? (id: number) => members[id].weight : undefined,
        retry: retries && { retries, delayMs: 1, jitter: false },
        queue: scenario.usesQueue ? new TaskQueue({ concurrency: 2, scheduler }) : undefined,
        stopWhen: ({ item }) => (isStopped ||= item === stopsAt),
        onSettled:
          scenario.onSettled &&
          (({ item }) => stage.respond(scenario.onSettled!, () => hooked.push(item))),
      }),
    )
    .subscribe({
      next,
      error: (error) => (ending = `${error}`),
      complete: () => (ending = 'complete'),
    });

  await stage.run({
    atEnd() {
      const inOrder = ordered ? emitted : emitted.toSorted((a, b) => a - b);
      stage.expectSame(ending, 'complete', 'the ending');
      stage.expectSame(inOrder, isStopped ? ids.slice(0, taken) : ids, 'the members emitted');
      stage.expect(new Set(hooked).size === hooked.length, 'onSettled saw a member twice');
      stage.expect(isStopped === (stopsAt ?? Infinity) < ids.length, 'stopWhen missed a member');
    },
  });
}
