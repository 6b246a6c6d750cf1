import { from, tap } from 'rxjs';
import { batchedEach, pull, TaskQueue } from '../../../src';
import { inTurn } from '../arbitraries';
import { Stage } from '../stage';
import { predict } from './histories';
import type { Scenario } from './scenario';

export { scenarios } from './scenario';

const TIMEOUT_MS = 10;
const MAX_DELAY_MS = 6;

/** The first two are worth retrying. */
const replies = {
  error: { status: 500 },
  busy: { status: 429, headers: { 'retry-after-ms': `${MAX_DELAY_MS}` } },
  swamped: { status: 429, headers: { 'retry-after-ms': `${MAX_DELAY_MS + 1}` } },
  gone: { status: 404 },
};

const errorOf = (label: string) =>
  Object.assign(new Error(), { name: label }, replies[label.split(' ')[1]]);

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
  let heldUntil = 0;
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
    stage.expect(stage.now >= heldUntil, "a batch was sent during the server's wait");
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
      if (retries && /busy|swamped/.test(`${results}`)) heldUntil = stage.now + MAX_DELAY_MS;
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
        retry: retries && { retries, delayMs: 1, maxDelayMs: MAX_DELAY_MS, jitter: false },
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
