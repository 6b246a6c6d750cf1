import { inTurn } from '../../arbitraries';
import type { Job } from '../record/job';
import { failureOf, isFailure, labelled } from '../record/results';
import type { Attempt } from '../record/world';

/**
 * Plays one attempt at `job` by its script. `act` does what the script does from inside the task,
 * and `value` is what it gives if it succeeds.
 */
export function playAttempt(job: Job, context, act: (does: string) => void, value = {}) {
  const { world } = job;
  const attempt: Attempt = {
    job,
    startedAt: world.now,
    signal: context.signal,
    end: undefined,
    isSubscribed: false,
  };
  world.note(`${job.name} starts attempt ${context.attempt}`);
  world.tell('preparing', job);
  world.tell('starting', attempt, context);
  world.attempts.push(attempt);
  job.start();

  const { kind, ms, result, does } = inTurn(job.script, job.attempts - 1);
  const label = `${result} ${job.attempts} of ${job.name}`;
  const [reason, failure] = isFailure(result) ? failureOf(result, label) : [];
  labelled(label, Object.assign(value, { job, result }));

  function finish() {
    if (!attempt.end) {
      attempt.end = 'finished';
      world.note(`${job.name} gives ${result}`);
      if (job.phase === 'running' && failure) job.fail(failure);
      else if (job.phase === 'running') job.gave(label);
    }
    if (failure) throw reason;
    return value;
  }

  context.signal.addEventListener('abort', () => cut(attempt));
  if (does) act(does);
  if (kind === 'value' || kind === 'promise') return world.respond({ kind, ms }, finish);
  return world.later(undefined, (subscriber) => {
    const end = () => {
      if (!failure) subscriber.next(value);
      try {
        finish();
        subscriber.complete();
      } catch {
        subscriber.error(reason);
      }
    };
    attempt.isSubscribed = true;
    subscriber.add(() => {
      attempt.isSubscribed = false;
      cut(attempt);
    });
    if (kind === 'of') end();
    else subscriber.add(world.clock.after(ms, end));
  });
}

/** The library ends an attempt. Unless the job has been called off, that must be its timeout. */
function cut(attempt: Attempt) {
  const { job, startedAt } = attempt;
  const { world, name, timeoutMs = Infinity } = job;
  if (attempt.end) return;
  attempt.end = 'cut';
  world.note(`${name} is cut short`);
  if (job.phase !== 'running') return;
  if (world.now === startedAt + timeoutMs) job.fail({ label: 'TaskTimeoutError', isOutage: true });
  else if (job.kind === 'fetch' && job.pipeline!.mayOverflow) job.cancel();
  else world.expect(false, `${name} was cut short for no reason`);
}
