import { aDelay, aFunction, checkOptions, count, range, type Check } from '../../checks.js';
import { retryOf, type RetryOptions } from '../../engine/attempts/retry.js';
import { Job } from '../../engine/run/job.js';
import type { Plan } from '../../engine/run/plan.js';
import type { Task } from '../../engine/task.js';
import type { PoolOptions } from '../../options.js';
import { concurrency, createPlan } from '../create-plan.js';
import { batchIntake, type BatchingOptions } from './batch-intake.js';

export const batchChecks = {
  concurrency,
  maxWaitMs: aDelay,
  weight: aFunction,
  maxWeight: range('a number above 0', (weight) => weight > 0),
};

/** The plan of an operator whose items are arrays of source values. */
export function createBatchPlan<T>(
  name: string,
  task: Task<T[], unknown>,
  size: number,
  options: PoolOptions<T[], never, never> & BatchingOptions<T>,
  ownChecks?: Record<string, Check>,
  createJobs = (): ((batch: T[], index: number) => Job<T[]>) => (batch, index) =>
    new Job(batch, index),
): Plan<T[]> {
  const plan = createPlan(name, task, options, { ...batchChecks, ...ownChecks });
  const { weight, maxWeight } = options;
  checkOptions(name, { weight, maxWeight }, batchChecks, {
    weight: 'maxWeight',
    maxWeight: 'weight',
  });
  count(1)(size, `${name}: size`);
  const { accept, key, cost, priority } = plan;
  const retry = retryOf(plan.retry) as RetryOptions<T[]> | undefined;
  const onRetry = retry?.onRetry;
  const batching = { ...options };
  return {
    ...plan,
    concurrency: plan.concurrency ?? 1,
    // A callback may empty or sort its array. The retry and the outcome still need it whole.
    task: (batch, context) => task([...batch], context),
    accept: accept && ((value, batch) => accept(value, [...batch])),
    key: key && ((batch) => key([...batch])),
    cost: cost && ((batch) => cost([...batch])),
    priority: typeof priority === 'function' ? (batch) => priority([...batch]) : priority,
    retry: onRetry
      ? { ...retry, onRetry: (news) => onRetry({ ...news, item: [...news.item] }) }
      : retry,
    createIntake: (run) => batchIntake(run, size, batching, createJobs()),
  };
}
