import { BehaviorSubject, Observable, Subscription, takeUntil } from 'rxjs';
import { adaptive, batchLoader, TaskQueue } from '../../../src';
import { inTurn } from '../arbitraries';
import { currentUser } from '../clock';
import { Stage } from '../stage';
import { Referee } from './referee';
import type { Scenario } from './scenario';

export { scenarios } from './scenario';

const TIMEOUT_MS = 10;
const BUSY_MS = 6;
/** Meddling could load for ever. */
const MAX_CALLERS = 30;

const replies = {
  error: { status: 500 },
  busy: { status: 429, headers: { 'retry-after-ms': `${BUSY_MS}` } },
  gone: { status: 404 },
  bad: { status: 400 },
};

const errorOf = (label: string) =>
  Object.assign(new Error(), { name: label }, replies[label.split(' ')[1]]);

/** Each caller that stays is answered once, and nothing is sent or kept for one that has left. */
export async function play(scenario: Scenario) {
  const { items, size, maxWeight, maxWaitMs, maxQueued, retries, intervalMs, changes } = scenario;
  const stage = new Stage();
  const { clock } = stage;
  const referee = new Referee(scenario, stage);
  const concurrency$ = new BehaviorSubject(scenario.concurrency);
  const queue =
    scenario.queue &&
    new TaskQueue({
      concurrency: scenario.queue.concurrency,
      scheduler: clock.schedulerFor('queue'),
    });
  const turns = items.map(() => 0);
  const leaves: (() => void)[] = [];
  let staying = 0;
  let calls = 0;
  let isDestroying = false;

  function meddle(meddling) {
    if (meddling?.loads !== undefined) ask({ item: meddling.loads });
    for (const position of meddling?.ends ?? []) leaves[position]?.();
  }

  function resultsFor(batch: number[], fault: string | undefined) {
    return batch.map((item) => {
      const entry = inTurn(items[item].entries, turns[item]++);
      if (fault) return `call ${fault}`;
      if (entry !== 'missing') return `${item} ${entry} ${calls}`;
      return scenario.usesItemOf ? 'MissingError' : `${item} gone`;
    });
  }

  function task(batch: number[], { attempt, signal }) {
    stage.note(`[${batch}] is sent, attempt ${attempt}`);
    stage.expect(
      !isDestroying || referee.isWaitJustOver,
      'a call was made as the callers were leaving',
    );
    referee.called(batch, attempt);
    const call = inTurn(scenario.calls, calls++);
    const fault = batch.some((item) => items[item].isBad) ? 'bad' : call.fault;
    const results = resultsFor(batch, fault);
    signal.addEventListener('abort', () => {
      stage.note(`[${batch}] is aborted by ${signal.reason.name}`);
      if (signal.reason.name === 'AbortError') referee.cancelled(batch);
      else
        referee.ended(
          batch,
          batch.map(() => 'TaskTimeoutError'),
        );
      if (signal.reason.name === 'AbortError' && !isDestroying) meddle(call.whenCancelled);
    });
    meddle(call.meddling);
    if (fault === 'hangs') return stage.later(undefined, () => {});
    return stage.respond(call, () => {
      if (signal.aborted) return [];
      stage.note(`[${batch}] gives ${results}`);
      referee.ended(batch, results);
      if (retries && /busy/.test(`${results}`)) referee.heldUntil = stage.now + BUSY_MS;
      if (fault) throw errorOf(results[0]);
      const entries = results
        .filter((result) => result !== 'MissingError')
        .map((result) => (result.includes('ok') ? result : errorOf(result)));
      return scenario.usesItemOf ? entries.toReversed() : entries;
    });
  }

  const load = batchLoader(task as never, size, {
    ...{ maxWeight, maxWaitMs, maxQueued, queue, timeoutMs: TIMEOUT_MS },
    scheduler: clock.schedulerFor('loader'),
    concurrency: changes
      ? concurrency$
      : scenario.adapts
        ? adaptive({ max: scenario.concurrency })
        : scenario.concurrency,
    weight: maxWeight && ((item: number) => items[item].weight),
    retry: retries && { retries, delayMs: 2, jitter: false },
    rateLimit: intervalMs && { limit: 1, intervalMs },
    itemOf: scenario.usesItemOf ? (entry) => parseInt(entry.name ?? entry) : undefined,
    splitWhen: scenario.splits ? ({ name }) => name === 'call bad' : undefined,
  });

  function ask({ item, staysMs, meddling }: Partial<Scenario['callers'][number]>) {
    if (leaves.length >= MAX_CALLERS) return;
    const caller = { name: `caller ${leaves.length}`, item };
    // This way it can leave before `subscribe` has returned.
    const left = new Subscription();
    const left$ = new Observable((subscriber) => left.add(() => subscriber.next(0)));
    const isRefused = referee.isFullFor(item);
    let isGone = false;
    const go = () => ((isGone = true), staying--);
    const leave = () => {
      if (isGone) return;
      stage.note(`${caller.name} leaves`);
      go();
      referee.leave(caller);
      left.unsubscribe();
    };
    const hear = (answer: string) => {
      stage.note(`${caller.name} gets ${answer}`);
      stage.expect(!isGone, `${caller.name} was answered twice`);
      go();
      if (isRefused) stage.expectSame(answer, 'QueueFullError', 'the answer past maxQueued');
      else referee.answered(caller, answer);
      meddle(meddling);
    };
    stage.note(`${caller.name} asks for ${item}`);
    staying++;
    leaves.push(leave);
    if (!isRefused) referee.join(caller);
    currentUser.run(caller.name, () =>
      load(item)
        .pipe(takeUntil(left$))
        .subscribe({ next: hear, error: ({ name }) => hear(name) }),
    );
    if (staysMs !== undefined) clock.after(staysMs, leave);
  }

  for (const caller of scenario.callers) clock.after(caller.at, () => ask(caller));
  for (const { at, to } of changes ? [...changes, { at: 25, to: scenario.concurrency }] : []) {
    clock.after(at, () => concurrency$.next((referee.concurrency = to)));
  }
  for (const at of scenario.queue?.others ?? []) {
    const work = () => {
      referee.others++;
      return stage.respond({ kind: 'observable', ms: 4 }, () => referee.others--);
    };
    clock.after(at, () => queue.run(work).subscribe());
  }
  if (scenario.destroysAt !== undefined) {
    clock.after(scenario.destroysAt, () => {
      isDestroying = true;
      for (const leave of leaves) leave();
      isDestroying = false;
    });
  }

  await stage.run({
    atRest() {
      referee.atRest();
      const holdsSomething = clock.timersOf('loader') > 0 || concurrency$.observed;
      stage.expect(staying > 0 || !holdsSomething, 'an idle loader holds a timer or a listener');
    },
    atEnd: () => stage.expect(staying === 0, 'a caller was never answered'),
  });
}
