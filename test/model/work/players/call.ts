import { identity, Observable, ReplaySubject, Subscription, take, tap } from 'rxjs';
import type { TaskQueue } from '../../../../src';
import { Job } from '../record/job';
import { fulfilled, labelled, labelOf, rejected } from '../record/results';
import type { World } from '../record/world';
import type { CallSpec } from '../scenario';
import { playAttempt } from './task';
import { acceptOption, retryOption } from './verdicts';

/** One task for `queue.run` or `queue.add`. `actOnQueue` takes the actions that are not its own. */
export function playCall(
  world: World,
  queue: TaskQueue,
  spec: CallSpec,
  actOnQueue: (does: string) => void,
) {
  const { method, priority, livePriority, cost, delayMs, timeoutMs, retry, accept } = spec;
  const defaults = world.scenario.queue!;
  const index = world.calls.length;
  const key = spec.keyed && spec.key;
  const job = new Job(world, {
    kind: 'call',
    name: `call ${index}`,
    index,
    script: spec.attempts,
    key,
    cost,
    delayMs: delayMs ?? 0,
    hasAccept: !!accept,
    perKey: spec.keyed && defaults.perKey,
    priority: livePriority === 'whenTold' ? 0 : priority,
    timeoutMs: timeoutMs ?? defaults.timeoutMs,
    retry: retry ?? defaults.retry,
  });
  // A plain `add` with no signal is worth playing too, since it may take a faster path.
  const controller = priority > 0 || method !== 'add' ? new AbortController() : undefined;
  const subscription = new Subscription();
  const priority$ = new ReplaySubject<number>(1);
  if (livePriority === 'atOnce') priority$.next(priority);

  const actions = {
    unsubscribe() {
      if (method === 'add') return actions.abort();
      job.enter('cancelled');
      subscription.unsubscribe();
    },
    prioritize(value: number) {
      if (!livePriority) return;
      job.wasMoved = true;
      priority$.next((job.priority = value));
    },
    abort() {
      if (!controller) return;
      if (!job.isOver) job.decide(rejected('aborted'));
      else job.alternatives.add(rejected('aborted'));
      controller.abort(labelled('aborted'));
    },
  };

  function act(does: string, value = 0) {
    if (!(does in actions)) return actOnQueue(does);
    world.note(`${does} ${job.name} (${value})`);
    actions[does](value);
  }

  function report(outcome: string) {
    world.note(`${job.name} is ${outcome}`);
    world.tell('notified', job);
    job.show(outcome);
    job.reported = outcome;
  }

  const work = (context) => playAttempt(job, context, act);
  const options = {
    ...{ key, delayMs, timeoutMs, signal: controller?.signal },
    priority: livePriority ? priority$ : priority || undefined,
    accept: accept && acceptOption(world, accept),
    cost: job.cost === 1 ? undefined : job.cost,
    retry: retryOption(world, retry, (other) => other === job),
  };
  const error = (reason: unknown) => report(rejected(labelOf(reason)));

  function run() {
    let last: unknown;
    function next(value: unknown) {
      world.tell('notified', job);
      last = value;
      if (method !== 'first' || job.isOver) return;
      // It leaves before `accept` has had its say, if there is one.
      if (accept) job.decide(fulfilled(labelOf(value)));
      else job.succeed(labelOf(value));
    }
    const values$ = queue
      .run(work, options)
      .pipe(tap(next), method === 'first' ? take(1) : identity);
    // This way it can be unsubscribed while it is still being subscribed.
    new Observable((subscriber) => {
      subscription.add(subscriber);
      values$.subscribe(subscriber);
    }).subscribe({ error, complete: () => report(fulfilled(labelOf(last))) });
  }

  function submit() {
    world.note(`${job.name} is queued by ${method}`);
    if (method !== 'add') run();
    else queue.add(work, options).then((value) => report(fulfilled(labelOf(value))), error);
  }

  world.follow({
    atEnd: () => world.expect(!priority$.observed, `${job.name} still listens to its priority`),
  });
  return { job, method, act, submit: () => world.as(job.name, submit) };
}
