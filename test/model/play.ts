import {
  BehaviorSubject,
  from,
  identity,
  merge,
  Observable,
  of,
  Subject,
  Subscription,
  takeUntil,
  tap,
} from 'rxjs';
import * as bulk from '../../src';
import { Clock } from './clock';
import { Referee } from './referee';
import { MAX_COST, type Scenario } from './scenario';

/** Runs a scenario in virtual time, under the eye of a referee who throws at any broken promise. */
export async function play(scenario: Scenario) {
  const { items, operator, size } = scenario;
  const clock = new Clock();
  const referee = new Referee(scenario, clock);
  const specOf = (item) => items[[item].flat()[0] % items.length];

  const pushed$ = new Subject<number>();
  const sourceEnd$ = new Subject<void>();
  const stopOn = new Subject<void>();
  const limit$ = new BehaviorSubject(scenario.limit);
  const controller = new AbortController();
  const subscription = new Subscription();
  let extraItems = 0;

  /** Emits after `ms`, and is counted for as long as it is subscribed. */
  const later = (ms: number | undefined, finish = (subscriber) => subscriber.complete()) =>
    new Observable((subscriber) => {
      referee.subscriptions++;
      subscriber.add(() => referee.subscriptions--);
      if (ms === undefined) return finish(subscriber);
      return clock.after(ms, () => finish(subscriber));
    });

  const { gateMs, ...queueOptions } = scenario.queue ?? {};
  const gate = () => later(gateMs || undefined, (subscriber) => subscriber.next(true));
  const queue =
    scenario.queue &&
    new bulk.TaskQueue({
      ...queueOptions,
      gates: gateMs === undefined ? [] : [gate],
      scheduler: clock.schedulerFor('queue'),
    });

  function act(does: string | undefined, value = 0) {
    referee.acted(does, value);
    if (does === 'unsubscribe') subscription.unsubscribe();
    if (does === 'abort') controller.abort('aborted');
    if (does === 'stop') stopOn.next();
    if (does === 'sourceError') pushed$.error('source');
    if (does === 'push' && items.length > 0 && extraItems < 5)
      pushed$.next(items.length + extraItems++);
    if (does === 'limit') limit$.next(value);
    if (does === 'pause') queue?.pause();
    if (does === 'resume') queue?.resume();
    if (does === 'resize') queue?.resize(value + 1);
    if (does === 'clear') queue?.clear();
    if (does === 'stranger') {
      queue
        ?.add(() => outsideWork(value + 1, 'stranger'), { priority: value || undefined })
        .catch(identity);
    }
  }

  function outsideWork(ms: number, kind: 'stranger' | 'fetch', value?: unknown) {
    const ended = referee.otherWorkStarted(kind);
    return later(ms || undefined, (subscriber) => of(value).subscribe(subscriber)).pipe(
      tap({ finalize: ended }),
    );
  }

  function task(item, context) {
    const { attempts } = specOf(item);
    const { kind, ms, result, does } = attempts[(context.attempt - 1) % attempts.length];
    const end = referee.attemptStarted(item, context, specOf(item));
    context.signal.addEventListener('abort', end);
    if (does === 'stop') referee.acted(does, 0);
    if (does === 'stop') context.stop();
    else act(does);

    const give = () => {
      if (!context.signal.aborted) referee.attemptGave(context.index, result);
      if (result === 'error') throw new Error('failed');
      if (result === 'busy') throw { status: 429, headers: { 'retry-after': '0.005' } };
      return result;
    };
    const endAndGive = () => (end(), give());
    if (kind === 'value') return endAndGive();
    if (kind === 'promise') {
      return new Promise((resolve) => clock.after(ms, () => resolve(undefined))).then(endAndGive);
    }
    return later(kind === 'of' ? undefined : ms, (subscriber) => {
      try {
        subscriber.next(give());
        subscriber.complete();
      } catch (reason) {
        subscriber.error(reason);
      }
    }).pipe(tap({ finalize: end }));
  }

  const ids = items.map((_, id) => id);
  const fetchPage = (offset) =>
    outsideWork(scenario.delayMs, 'fetch', {
      items: ids.slice(offset, offset + size),
      next: offset + size < ids.length ? offset + size : null,
    }).pipe(tap({ complete: () => referee.pageFetched(ids.slice(offset, offset + size)) }));

  const options = {
    ordered: scenario.ordered,
    maxAhead: scenario.maxAhead,
    maxQueued: scenario.maxQueued,
    timeoutMs: scenario.timeoutMs,
    rateLimit: scenario.rateLimit,
    retry: scenario.retry && { ...scenario.retry, jitter: false },
    key: scenario.keyed ? (item) => specOf(item).key : undefined,
    cost: (item) => Math.min(specOf(item).cost, MAX_COST),
    priority: queue && ((item) => specOf(item).priority),
    accept: scenario.accepts ? (value) => value === 'ok' : undefined,
    onSettled:
      scenario.hookMs === undefined
        ? undefined
        : (outcome) =>
            later(scenario.hookMs || undefined).pipe(
              tap({ complete: () => referee.settled(outcome) }),
            ),
    stopWhen:
      scenario.hookMs === undefined ? (outcome) => (referee.settled(outcome), false) : undefined,
    signal: controller.signal,
    scheduler: clock.schedulerFor('operator'),
    queue,
    stopOn,
  };
  const limit = scenario.limitChanges ? limit$ : scenario.limit;
  const pool = { ...options, concurrency: limit };
  const work = {
    settleAll: () => bulk.settleAll(task, pool),
    sequential: () => bulk.sequential(task, options),
    delayedSequence: () => bulk.delayedSequence(task, scenario.delayMs, options),
    chunkedParallel: () =>
      bulk.chunkedParallel(task, size, { ...options, delayMs: scenario.delayMs }),
    pagedBatch: () =>
      bulk.pagedBatch(fetchPage as never, task, { ...pool, prefetch: scenario.prefetch }),
    batched: () => bulk.batched(task, size, pool),
    inLanes: () => bulk.inLanes(task, limit, { ...options, strategy: scenario.strategy }),
  }[operator]();

  const timed$ = new Observable<number>((subscriber) => {
    let at = 0;
    for (const id of ids)
      subscriber.add(clock.after((at += items[id].gapMs), () => subscriber.next(id)));
    subscriber.add(clock.after(at, () => subscriber.complete()));
  });
  const sources = { timed: timed$, array: from(ids), pull: bulk.pull(ids) };
  const source$ =
    operator === 'pagedBatch'
      ? of(0)
      : merge(pushed$.pipe(takeUntil(sourceEnd$)), sources[scenario.source]).pipe(
          tap({
            next: (id) => referee.taken.push(id),
            finalize: () => (referee.sourceIsOver = true),
          }),
        );

  for (const { at, does, value } of scenario.actions) clock.after(at, () => act(does, value));
  // Whatever was paused is let go in the end, so that every run can finish.
  clock.after(50, () => {
    act('resume');
    act('limit', scenario.limit);
    sourceEnd$.next();
  });

  const outcomes$ = source$.pipe(
    work as never,
    tap({
      next(outcome: bulk.Settled<unknown, unknown>) {
        referee.emitted(outcome);
        act(specOf(outcome.item).onOutcome);
      },
      error: (error) => referee.ended(error),
      complete: () => referee.ended('complete'),
    }),
    scenario.consumerMs === undefined
      ? identity
      : bulk.sequential(() =>
          later(scenario.consumerMs, (subscriber) => of(0).subscribe(subscriber)),
        ),
  );
  new Observable((subscriber) => {
    subscription.add(subscriber);
    outcomes$.subscribe(subscriber);
  }).subscribe({ error: identity });

  await clock.run(() => referee.atRest());
  referee.finalCheck(queue, [pushed$, stopOn, limit$]);
}
