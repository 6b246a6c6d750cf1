import { Job } from '../../engine/run/job.js';
import type { Plan } from '../../engine/run/plan.js';
import type { Task } from '../../engine/task.js';
import type { PoolOptions } from '../../options.js';
import type { BatchingOptions } from './batch-intake.js';
import { BatchJob } from './batch-job.js';
import { createBatchPlan } from './batch-plan.js';
import { BatchWorker } from './batch-worker.js';
import { memberChecks, type MemberOptions } from './member-options.js';

/** The plan of `batchedEach`, and of whatever else gives each member of a batch its own outcome. */
export function createEachPlan<T>(
  name: string,
  task: Task<T[], unknown>,
  size: number,
  options: PoolOptions<T[], never, never> & BatchingOptions<T> & MemberOptions<never>,
): Plan<T[]> {
  const plan = createBatchPlan(name, task, size, options, memberChecks, () => {
    let nextIndex = 0;
    return (batch) => {
      const index = nextIndex;
      const members = batch.map((item) => new Job(item, nextIndex++));
      return new BatchJob(batch, index, members);
    };
  });
  return {
    ...plan,
    // With this there is a limiter. It starts attempts from a loop, so that halves do not nest.
    rateLimit: plan.rateLimit ?? (options.splitWhen && []),
    Worker: BatchWorker<T>,
  };
}
