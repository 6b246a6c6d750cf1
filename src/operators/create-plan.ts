import { isObservable } from 'rxjs';
import {
  aBoolean,
  aFunction,
  anObservable,
  aSignal,
  checkOptions,
  countOrInfinity,
  kind,
  type Check,
  type Checks,
} from '../checks.js';
import { isAdaptive } from '../engine/limits/concurrency.js';
import { aPerKey } from '../engine/limits/key-limits.js';
import type { Plan } from '../engine/run/plan.js';
import type { Task } from '../engine/task.js';
import { attemptChecks, type PoolOptions, type WorkOptions } from '../options.js';

export const workChecks: Checks<WorkOptions<unknown, unknown>> = {
  ...attemptChecks,
  ordered: aBoolean,
  stopWhen: aFunction,
  stopOn: anObservable,
  signal: aSignal,
  accept: aFunction,
  onSettled: aFunction,
  cost: aFunction,
  key: aFunction,
  perKey: aPerKey,
  priority: kind(
    'a number or a function',
    (value) => typeof value === 'function' || (typeof value === 'number' && !Number.isNaN(value)),
  ),
  maxAhead: countOrInfinity(1),
  maxQueued: countOrInfinity(1),
};

export const concurrency: Check = (value, label) => {
  if (isObservable(value) || isAdaptive(value)) return;
  countOrInfinity(1, ', an Observable or adaptive()')(value, label);
};

/** Checks an operator's task and options. `ownChecks` are for the options that not all of them have. */
export function createPlan<T>(
  name: string,
  task: Task<T, unknown>,
  options: PoolOptions<T, never, never>,
  ownChecks?: Record<string, Check>,
): Plan<T> {
  aFunction(task, `${name}: task`);
  checkOptions(name, options, { ...ownChecks, ...workChecks });
  const { key, perKey, queue } = options;
  return { ...options, name, task, perKey: key && (queue ? queue.mergePerKey(perKey) : perKey) };
}
