import { skip, take } from 'rxjs';
import { adaptive, TaskQueue } from '../../../../src';
import { inTurn } from '../../arbitraries';
import { SKIPPED } from '../record/results';
import type { World } from '../record/world';
import { REFUSED } from '../rules/room';
import type { CallSpec } from '../scenario';
import { playCall } from './call';
import { playGate } from './gate';
import { retryOption } from './verdicts';

const MAX_NESTED_CALLS = 4;

/** Builds the scenario's queue, and makes its calls when their time comes. */
export function playQueue(world: World) {
  const spec = world.scenario.queue!;
  const queue = new TaskQueue({
    concurrency: spec.adaptive ? adaptive(spec.adaptive) : spec.concurrency,
    rateLimit: spec.rateLimit,
    maxQueued: spec.maxQueued,
    perKey: spec.perKey,
    timeoutMs: spec.timeoutMs,
    breaker: spec.breaker && {
      ...spec.breaker,
      when: spec.breaker.when && ((reason) => reason.kind === spec.breaker!.when),
    },
    retry: retryOption(world, spec.retry, (job) => job.retry === spec.retry),
    gates: spec.gate && [playGate(world, spec.gate)],
    scheduler: world.clock.schedulerFor('queue'),
  });
  queue.state$.subscribe((state) => (world.state = state));
  queue.blocked$.subscribe((blocked) => (world.blocked = blocked));
  queue.events$.subscribe((event) => world.tell('announced', event));
  // The record counts a gate's refusal at once, and the queue may send its news before it does.
  if (spec.onEvent && !spec.gate?.faults) {
    const { number, does, target } = spec.onEvent;
    queue.events$.pipe(skip(number), take(1)).subscribe(() => act(does, 1, target));
  }

  const calls: ReturnType<typeof playCall>[] = [];
  let nestedCalls = 0;
  /** When a call last came without asking for room, and so may have taken another's vacancy. */
  let bargedAt: number | undefined;

  async function waitFor(method: 'whenRoom' | 'whenIdle') {
    world.note(`${method} is called`);
    world.awaiting[method]++;
    await queue[method]();
    world.awaiting[method]--;
    world.note(`${method} resolves`);
  }

  async function call(callSpec: CallSpec) {
    const awaitsRoom = callSpec.awaitsRoom || callSpec.method === 'room';
    if (awaitsRoom) await waitFor('whenRoom');
    else bargedAt = world.now;
    if (callSpec.method === 'room') return;
    const player = playCall(world, queue, callSpec, act);
    if (bargedAt !== world.now) player.job.alternatives.delete(REFUSED);
    calls.push(player);
    player.submit();
  }

  const actions = {
    call() {
      if (spec.calls.length === 0 || nestedCalls === MAX_NESTED_CALLS) return;
      void call(inTurn(spec.calls, nestedCalls++));
    },
    pause() {
      world.isPaused = true;
      queue.pause();
    },
    resume() {
      world.isPaused = false;
      queue.resume();
    },
    resize: (value: number) => queue.resize((world.resizedTo = value + 1)),
    clear() {
      for (const job of world.jobs) {
        if (job.kind === 'call' && job.isDeliberating) job.decide(SKIPPED);
        // Of calls that are unsubscribed together, some may not have been yet.
        if (job.kind === 'call' && job.phase === 'cancelled') job.alternatives.add(SKIPPED);
        if (!job.usesQueue || job.phase !== 'waiting') continue;
        // Which of an operator's items are in the queue is for the operator to say.
        if (job.kind === 'call') job.decide(SKIPPED);
        else job.alternatives.add(SKIPPED);
        job.isInDoubt ||= job.kind === 'fetch';
      }
      queue.clear();
    },
    async whenIdle() {
      const earlier = world.calls;
      await waitFor('whenIdle');
      const isEarly = earlier.some((job) => !job.isOver && !job.isInDoubt && !job.doom);
      world.expect(!isEarly, 'whenIdle resolved early');
    },
    unsubscribeCall: (_, target: number) => inTurn(calls, target)?.act('unsubscribe'),
    /** As on a shared `takeUntil`: they end one after another, and none may start meanwhile. */
    unsubscribeCalls() {
      const leaving = calls.filter(({ method }) => method !== 'add');
      for (const { job } of leaving) job.cancel();
      for (const { act } of leaving) act('unsubscribe');
    },
    prioritize: (value: number, target: number) => inTurn(calls, target)?.act('prioritize', value),
    abortCall: (_, target: number) => inTurn(calls, target)?.act('abort'),
  };

  function act(does: string, value = 0, target = 0) {
    if (!(does in actions)) return;
    world.note(`${does} on the queue (${value})`);
    actions[does](value, target);
  }

  for (const callSpec of spec.calls) world.clock.after(callSpec.at, () => void call(callSpec));
  return { queue, act, knows: (does: string) => does in actions };
}
