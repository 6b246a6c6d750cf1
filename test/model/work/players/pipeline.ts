import { BehaviorSubject, identity, Observable, of, Subject, Subscription, tap } from 'rxjs';
import * as bulk from '../../../../src';
import type { Pipeline } from '../record/pipeline';
import { labelled, labelOf, labelOfOutcome } from '../record/results';
import { hookOptions } from './hooks';
import { playPages } from './pages';
import { playSource } from './source';
import { playAttempt } from './task';
import { acceptOption, retryOption } from './verdicts';

const MAX_PUSHES = 5;

/** Builds the pipeline that `pipeline` records. `actOnQueue` takes the actions that are not its own. */
export function playPipeline(
  pipeline: Pipeline,
  queue: bulk.TaskQueue | undefined,
  actOnQueue: (does: string) => void,
) {
  const { world, spec, name } = pipeline;
  const pushed$ = new Subject<number>();
  const stopOn = new Subject<void>();
  const limit$ = new BehaviorSubject(spec.limit);
  const controller = new AbortController();
  const subscription = new Subscription();
  let pushes = 0;

  const actions = {
    push() {
      if (spec.items.length === 0 || pushes === MAX_PUSHES) return;
      pipeline.wasPushed = true;
      pushed$.next(spec.items.length + pushes++);
    },
    limit(value: number) {
      if (pipeline.limitChanges) limit$.next((pipeline.limit = value));
    },
    stop(_, context?) {
      pipeline.stop();
      if (context) context.stop();
      else stopOn.next();
    },
    unsubscribe() {
      pipeline.cancel();
      subscription.unsubscribe();
    },
    abort() {
      pipeline.cancel('aborted');
      controller.abort(labelled('aborted'));
    },
    stopOnError() {
      // After a stop, nothing need listen to `stopOn`.
      if (pipeline.isStopped || pipeline.mayOverflow) return;
      pipeline.cancel('broken stopOn');
      stopOn.error(labelled('broken stopOn'));
    },
    limitError() {
      if (!pipeline.limitChanges || pipeline.isStopped || pipeline.mayOverflow) return;
      pipeline.cancel('broken limit');
      limit$.error(labelled('broken limit'));
    },
    sourceError: () => pushed$.error(labelled('broken source')),
    release() {
      actions.limit(spec.limit);
      pushed$.complete();
    },
  };

  function act(does: string, value = 0, context?) {
    if (!(does in actions)) return actOnQueue(does);
    world.note(`${does} ${name} (${value})`);
    world.as(name, () => actions[does](value, context));
  }

  const task = (item, context) =>
    playAttempt(pipeline.jobOf(item), context, (does) => act(does, 0, context));

  function weigh(id: number) {
    const { weight, breaks } = pipeline.specOf(id);
    if (breaks === 'weight') throw labelled('broken weight');
    return weight;
  }

  function createOperator() {
    const { ordered, maxAhead, maxQueued, timeoutMs, rateLimit } = spec;
    const { size, delayMs, maxWaitMs, maxWeight, prefetch, strategy } = spec;
    const options = {
      ...{ ordered, maxAhead, maxQueued, timeoutMs, rateLimit, stopOn },
      ...hookOptions(pipeline),
      perKey: spec.keyed && spec.perKey,
      accept: spec.accept && acceptOption(world, spec.accept),
      retry: retryOption(world, spec.retry, (job) => job.pipeline === pipeline),
      queue: pipeline.usesQueue ? queue : undefined,
      signal: controller.signal,
      scheduler: world.clock.schedulerFor(name),
    };
    const limit = pipeline.limitChanges ? limit$ : spec.limit;
    const concurrency = pipeline.adaptive ? bulk.adaptive(pipeline.adaptive) : limit;
    return {
      settleAll: () => bulk.settleAll(task, { ...options, concurrency }),
      sequential: () => bulk.sequential(task, options),
      delayedSequence: () => bulk.delayedSequence(task, delayMs, options),
      chunkedParallel: () => bulk.chunkedParallel(task, size, { ...options, delayMs }),
      batched() {
        const weight = maxWeight ? weigh : undefined;
        return bulk.batched(task, size, { ...options, concurrency, maxWaitMs, maxWeight, weight });
      },
      inLanes: () => bulk.inLanes(task, limit, { ...options, strategy }),
      pagedBatch() {
        const { fetchPage, onPage } = playPages(pipeline, (does, context) => act(does, 0, context));
        const paging = { concurrency, prefetch, onPage };
        return bulk.pagedBatch(fetchPage as never, task, { ...options, ...paging });
      },
    }[spec.operator]();
  }

  function next(outcome) {
    world.note(`${name}[${outcome.item}] is emitted, ${labelOfOutcome(outcome)}`);
    world.tell('emitted', pipeline, outcome);
    const { onOutcome } = pipeline.specOf(outcome.item);
    if (onOutcome) act(onOutcome);
    if (spec.consumerMs !== undefined) pipeline.consumerLoad++;
  }

  function end(error?: unknown) {
    pipeline.ending = error ? labelOf(error) : 'complete';
    world.note(`${name} ends with ${pipeline.ending}`);
    world.tell('ended', pipeline, error);
  }

  const consume = () =>
    world.respond({ kind: 'observable', ms: spec.consumerMs! }, () => pipeline.consumerLoad--);

  function subscribe() {
    const source$ = spec.operator === 'pagedBatch' ? of(0) : playSource(pipeline, pushed$);
    const outcomes$ = source$.pipe(
      createOperator() as never,
      tap({ next, error: end, complete: end }),
      spec.consumerMs === undefined ? identity : bulk.sequential(consume),
    );
    // This way it can be unsubscribed while it is still being subscribed.
    new Observable((subscriber) => {
      subscription.add(subscriber);
      outcomes$.subscribe(subscriber);
    }).subscribe({ error: identity });
  }

  function atEnd() {
    const isObserved = [pushed$, stopOn, limit$].some((subject) => subject.observed);
    world.expect(!isObserved, `${name} left a listener`);
  }

  world.follow({ atEnd });
  return { act, subscribe: () => world.as(name, subscribe) };
}
