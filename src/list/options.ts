import { isObservable, type Observable } from 'rxjs';
import {
  aDelay,
  aFunction,
  aPeriod,
  aScheduler,
  checkKey,
  checkResult,
  hasMethod,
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
    priority: aFunction,
    size: aFunction,
    throttleMs: aDelay,
    scheduler: aScheduler,
  } satisfies Checks<TaskListOptions<T, R>>)(options, 'TaskList: options');
  if (options.queue && options.concurrency !== undefined) {
    refuse(options.concurrency, 'TaskList: options.concurrency', 'left out when there is a queue');
  }
}

/** What the options say about one item. */
export interface RowOptions {
  readonly size: number;
  readonly key: unknown;
  readonly priority: number | Observable<number> | undefined;
}

/** Calls the `size`, `key` and `priority` options, and throws if one fails or gives what cannot be used. */
export function rowOptionsOf<T, R>(
  item: T,
  { size, key, priority }: TaskListOptions<T, R>,
): RowOptions {
  return {
    size: size ? checkResult(size(item), 'TaskList: the result of size', aSize) : 1,
    key: checkKey(key?.(item), 'TaskList: the result of key'),
    priority: priority && checkPriority(priority(item)),
  };
}

/** Reads all the ids first, so that a call with a bad one does nothing. */
export function idsOf(ids: number | Iterable<number>, method: string): number[] {
  const label = `TaskList.${method}: ids`;
  // A lone value such as `undefined`, for no selection, is an id that no row has.
  if (Object(ids) !== ids) return [ids as number];
  if (!hasMethod(ids, Symbol.iterator)) refuse(ids, label, "a row's id or an iterable of ids");
  return Array.from(ids as Iterable<unknown>, (id, position) =>
    typeof id === 'number'
      ? id
      : refuse(id, `${label}[${position}]`, "a row's id, which is a number"),
  );
}

function checkPriority(priority: number | Observable<number>): number | Observable<number> {
  if (isObservable(priority)) return priority;
  return checkResult(priority, 'TaskList: the result of priority', aRowPriority);
}

const aRowPriority = range('a number or an Observable', (priority) => !Number.isNaN(priority));

/** The upper bound keeps the sum of all sizes finite. */
const aSize = range('a number from 0 to 2^53', (size) => size >= 0 && size <= 2 ** 53);
