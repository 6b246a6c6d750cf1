import { isObservable, noop } from 'rxjs';
import {
  aBoolean,
  aCost,
  aDelay,
  aFunction,
  aPeriod,
  aPriority,
  aScheduler,
  aSignal,
  countOrInfinity,
  kind,
  shape,
  type Checks,
} from '../checks.js';
import { aRetry } from '../engine/attempts/retry.js';
import { aQueueConcurrency } from '../engine/limits/concurrency.js';
import { aPerKey } from '../engine/limits/key-limits.js';
import { aRateLimit } from '../engine/limits/rate-limiter.js';
import { aBreaker } from './breaker/options.js';
import type { QueueTaskOptions, TaskQueueOptions } from './types.js';

export const checkQueueOptions = shape({
  concurrency: aQueueConcurrency,
  rateLimit: aRateLimit,
  perKey: aPerKey,
  timeoutMs: aPeriod,
  retry: aRetry,
  breaker: aBreaker,
  maxQueued: countOrInfinity(1),
  paused: aBoolean,
  gates: kind(
    'an array of functions',
    (gates) =>
      Array.isArray(gates) && [...(gates as unknown[])].every((gate) => typeof gate === 'function'),
  ),
  scheduler: aScheduler,
} satisfies Checks<TaskQueueOptions>);

const taskChecks: Omit<Checks<QueueTaskOptions>, 'isDetached' | 'monitor'> = {
  priority(value, label) {
    if (!isObservable(value)) aPriority(value, label);
  },
  key: noop,
  cost: aCost,
  delayMs: aDelay,
  timeoutMs: aPeriod,
  retry: aRetry,
  accept: aFunction,
  signal: aSignal,
};

// The internal options are let through, but not named in an error's list of keys.
export const checkTaskOptions = shape(
  Object.defineProperties(taskChecks, { isDetached: {}, monitor: {} }),
);
