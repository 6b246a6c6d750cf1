import { concatMap, from, tap } from 'rxjs';
import { batchedEach, pull, TaskQueue } from '../../../src';
import { Stage } from '../stage';
import { Gathering } from './gathering';
import { predict } from './histories';
import { Limits, MAX_DELAY_MS } from './limits';
import type { Scenario } from './scenario';

export { scenarios } from './scenario';

const TIMEOUT_MS = 10;

/** The first two are worth retrying. */
const replies = {
  error: { status: 500 },
  busy: { status: 429, headers: { 'retry-after-ms': `${MAX_DELAY_MS}` } },
  swamped: { status: 429, headers: { 'retry-after-ms': `${MAX_DELAY_MS + 1}` } },
  gone: { status: 404 },
  bad: { status: 400 },
};

const errorOf = (label: string) =>
  Object.assign(new Error(), { name: label }, replies[label.split(' ')[1]]);

/** Each member has one outcome of its own, and a retry or a split sends only those that need it. */
export async function play(scenario: Scenario) {
  const { members, size, maxWeight, maxWaitMs, concurrency, retries, ordered, stopsAt } = scenario;
  const { keys, splitsOn, usesItemOf, usesQueue } = scenario;
  const stage = new Stage();
  const scheduler = stage.clock.schedulerFor('operator');
  const gathering = new Gathering(scenario, stage);
  const limits = new Limits(scenario, stage);
  const ids = members.map((_, id) => id);
  /** For each member, its batch, and its result in each call so far. */
  const batchOf = [];
  const histories = members.map(() => [] as string[]);
  const hooked: number[] = [];
  const emitted: number[] = [];
  let isStopped = false;
  let ending: unknown;

  function begin(sent: number[]) {
    const mayHaveWaited = (usesQueue && concurrency > 2) || limits.clearAt >= stage.now;
    gathering.check(sent, mayHaveWaited);
    const calls = predict(scenario, sent);
    const batch = { key: members[sent[0]].key, calls, isInCall: false, hooks: 0 };
    limits.batches.push(batch);
    for (const id of sent) {
      stage.expect(!batchOf[id], `${id} was put into two batches`);
      batchOf[id] = batch;
    }
    return batch;
  }

  function task(sent: number[], { attempt, signal }) {
    stage.note(`[${sent}] is sent, attempt ${attempt}`);
    const batch = batchOf[sent[0]] ?? begin(sent);
    const call = batch.calls.shift();
    stage.expectSame([sent, attempt], [call?.batch, call?.attempt], 'a call');
    stage.expect(!isStopped, 'a batch was sent after the stop');
    limits.start(batch);
    sent.forEach((id, position) => histories[id].push(call.results[position]));
    if (call.fault === 'hangs') {
      signal.addEventListener('abort', () => (batch.isInCall = false));
      return stage.later(undefined, () => {});
    }
    return stage.respond(call, () => {
      batch.isInCall = false;
      if (retries && /busy|swamped/.test(`${call.results}`)) limits.hold(batch);
      if (call.fault && call.fault !== 'short') throw errorOf(call.results[0]);
      const entries = call.results
        .slice(call.fault ? 1 : 0)
        .map((result) => (result.endsWith('ok') ? result : errorOf(result)));
      return usesItemOf ? [null, ...entries.toReversed(), errorOf('99 busy')] : entries;
    });
  }

  function onSettled({ item }) {
    const batch = batchOf[item] ?? { hooks: 0 };
    batch.hooks++;
    return stage.respond(scenario.onSettled, () => (batch.hooks--, hooked.push(item)));
  }

  function next({ item, index, status, value, reason, attempts }) {
    const history = histories[item];
    const result = history.at(-1) ?? 'SkippedError';
    stage.note(`${item} is emitted`);
    stage.expectSame(
      [index, attempts, status, value ?? reason.name],
      [item, history.length, result.endsWith('ok') ? 'fulfilled' : 'rejected', result],
      `the outcome of ${item}`,
    );
    const isDone = batchOf[item]?.calls.every(({ batch }) => !batch.includes(item));
    stage.expect(isStopped || isDone, `${item} was not sent as often as it should be`);
    const needsHook = scenario.onSettled && attempts > 0;
    stage.expect(
      !needsHook || hooked.includes(item),
      `${item} was emitted before onSettled was done`,
    );
    emitted.push(item);
  }

  const arrive = (id: number) =>
    stage.respond({ kind: 'observable', ms: members[id].gapMs }, () => id);
  const sources = {
    array: from(ids),
    pull: pull(ids),
    timed: from(ids).pipe(concatMap(arrive as never)),
  };
  const { concurrency: ofKey, intervalMs } = keys?.perKey ?? {};
  sources[scenario.source]
    .pipe(
      tap(() => gathering.arrivals.push(stage.now)),
      batchedEach(task as never, size, {
        ...{ concurrency, ordered, maxWeight, maxWaitMs, scheduler, timeoutMs: TIMEOUT_MS },
        weight: maxWeight ? (id: number) => members[id].weight : undefined,
        retry: retries && { retries, delayMs: 1, maxDelayMs: MAX_DELAY_MS, jitter: false },
        queue: usesQueue ? new TaskQueue({ concurrency: 2, scheduler }) : undefined,
        key: keys && (([first]) => members[first].key),
        perKey: ofKey && { concurrency: ofKey, rateLimit: intervalMs && { limit: 1, intervalMs } },
        itemOf: usesItemOf ? (entry) => parseInt(entry.name ?? entry) : undefined,
        splitWhen: splitsOn && (({ name }) => !!name.match(splitsOn)),
        stopWhen: ({ item }) => (isStopped ||= item === stopsAt),
        onSettled: scenario.onSettled && onSettled,
      }),
    )
    .subscribe({
      next,
      error: (error) => (ending = `${error}`),
      complete: () => (ending = 'complete'),
    });

  await stage.run({
    atRest() {
      const waiting = ids.find((id) => !batchOf[id]);
      const isFree = batchOf.every((_, id) => emitted.includes(id)) && limits.clearAt <= stage.now;
      const isOverdue = gathering.dueAt(waiting) <= stage.now;
      stage.expect(isStopped || !isFree || !isOverdue, `${waiting} is overdue, and could be sent`);
    },
    atEnd() {
      const inOrder = ordered ? emitted : emitted.toSorted((a, b) => a - b);
      const taken = isStopped ? ids.slice(0, gathering.arrivals.length) : ids;
      stage.expectSame(ending, 'complete', 'the ending');
      stage.expectSame(inOrder, taken, 'the members emitted');
      stage.expect(new Set(hooked).size === hooked.length, 'onSettled saw a member twice');
      stage.expect(isStopped === (stopsAt ?? Infinity) < ids.length, 'stopWhen missed a member');
    },
  });
}
