import {
  aDelay,
  aFunction,
  aPeriod,
  aScheduler,
  checkKey,
  checkResult,
  range,
  refuse,
  shape,
  type Checks,
} from '../checks.js';
import { aRetry } from '../engine/attempts/retry.js';
import { aQueueConcurrency } from '../engine/limits/concurrency.js';
import { attemptChecks } from '../options.js';
import type { TaskListOptions } from './types.js';

export function checkListOptions<T, R>(options: TaskListOptions<T, R>): void {
  shape({
    concurrency: aQueueConcurrency,
    queue: attemptChecks.queue,
    retry: aRetry,
    timeoutMs: aPeriod,
    accept: aFunction,
    key: aFunction,
    size: aFunction,
    throttleMs: aDelay,
    scheduler: aScheduler,
  } satisfies Checks<TaskListOptions<T, R>>)(options, 'TaskList: options');
  if (options.queue && options.concurrency !== undefined) {
    refuse(options.concurrency, 'TaskList: options.concurrency', 'left out when there is a queue');
  }
}

/** Calls the `size` and `key` options, and throws if either fails or gives what cannot be used. */
export function sizeAndKeyOf<T, R>(
  item: T,
  { size, key }: TaskListOptions<T, R>,
): { size: number; key: unknown } {
  return {
    size: size ? checkResult(size(item), 'TaskList: the result of size', aSize) : 1,
    key: checkKey(key?.(item), 'TaskList: the result of key'),
  };
}

/** The upper bound keeps the sum of all sizes finite. */
const aSize = range('a number from 0 to 2^53', (size) => size >= 0 && size <= 2 ** 53);
