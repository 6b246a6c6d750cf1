import { EmptyError, isObservable, type SchedulerLike } from 'rxjs';
import { isObject } from '../checks.js';
import type { TaskQueue } from '../queue/task-queue.js';
import type { QueueTask, QueueTaskOptions } from '../queue/types.js';
import type { RowChange } from './row.js';
import type { TaskListContext, TaskListOptions } from './types.js';

/** What all the rows of a list share. */
export interface ListSettings<T, R> extends TaskListOptions<T, R> {
  readonly task: (item: T, context: TaskListContext) => unknown;
  readonly queue: TaskQueue;
  readonly scheduler: SchedulerLike;
}

interface Attempt<R> {
  fraction: number;
  isStream?: boolean;
  last?: { value: R };
}

/** Takes one item through the queue, and tells each change of its row until `cancelled` aborts. */
export function runRow<T, R>(
  settings: ListSettings<T, R>,
  item: T,
  key: unknown,
  cancelled: AbortSignal,
  onChange: (change: RowChange<R>) => void,
): void {
  const { task, queue, scheduler, accept, timeoutMs } = settings;
  /** The attempt that is running. One that timed out may go on reporting, and is not heard. */
  let current: Attempt<R> | undefined;

  function change(next: RowChange<R>): void {
    if (next.status !== 'running') current = undefined;
    if (!cancelled.aborted) onChange(next);
  }

  function advance(to: unknown): void {
    if (!current || typeof to !== 'number') return;
    const fraction = Math.min(to, 1);
    if (!(fraction > current.fraction)) return;
    current.fraction = fraction;
    change({ status: 'running', fraction });
  }

  const work: QueueTask<unknown> = (context) => {
    const own: Attempt<R> = (current = { fraction: 0 });
    change({ status: 'running', attempts: context.attempt, fraction: 0 });
    // A subscriber may have cancelled the row on seeing it start.
    if (cancelled.aborted) return undefined;
    const report = (fraction: number): void => {
      if (current === own) advance(fraction);
    };
    // Not a copy, which would read `signal`: that is slow, and so is made only on demand.
    const result = task(item, Object.assign(context, { report }));
    own.isStream = isObservable(result);
    return result;
  };

  // A stream that gave nothing has no value to judge, and is rejected below.
  const isEmpty = (): boolean => !!current?.isStream && !current.last;

  const options: QueueTaskOptions = {
    key,
    timeoutMs,
    signal: cancelled,
    isDetached: true,
    retry: withItem(settings.retry, item),
    accept: accept && ((value) => isEmpty() || accept(value as R, item)),
    onRetrying: (waitMs) =>
      change({ status: 'retrying', fraction: 0, retryAt: scheduler.now() + waitMs }),
  };

  queue.run(work, options).subscribe({
    next(value) {
      if (current) current.last = { value: value as R };
      advance(fractionOf(value));
    },
    error: (reason: unknown) => change({ status: 'rejected', reason }),
    complete() {
      const last = current?.last;
      if (last) change({ status: 'fulfilled', fraction: 1, value: last.value });
      else change({ status: 'rejected', reason: new EmptyError() });
    },
  });
}

/** Reads a progress event. A `total` of 0 is how `ajax` says that the length is unknown. */
function fractionOf(emission: unknown): number | undefined {
  if (!isObject(emission)) return undefined;
  const { loaded, total } = emission;
  const isProgress = typeof loaded === 'number' && typeof total === 'number' && total > 0;
  return isProgress ? loaded / total : undefined;
}

/** The queue knows of no items, so it cannot tell `onRetry` which one failed. */
function withItem<T>(retry: TaskListOptions<T>['retry'], item: T): QueueTaskOptions['retry'] {
  if (typeof retry !== 'object') return retry;
  const { onRetry } = retry;
  return { ...retry, onRetry: onRetry && ((event) => onRetry({ ...event, item })) };
}
