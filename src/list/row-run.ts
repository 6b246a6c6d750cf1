import {
  EmptyError,
  isObservable,
  Observable,
  type Observer,
  type SchedulerLike,
  type Subscription,
} from 'rxjs';
import { isObject } from '../checks.js';
import type { TaskContext } from '../engine/task.js';
import type { TaskQueue } from '../queue/task-queue.js';
import type { QueueTaskOptions, TaskMonitor } from '../queue/types.js';
import type { RowOptions } from './options.js';
import type { RowChange } from './row.js';
import type { TaskListContext, TaskListOptions } from './types.js';

/** What all the rows of a list share. */
export interface ListSettings<T, R> extends TaskListOptions<T, R> {
  readonly task: (item: T, context: TaskListContext) => unknown;
  readonly queue: TaskQueue;
  readonly scheduler: SchedulerLike;
  readonly onChange: (id: number, change: RowChange<R>) => void;
}

interface Attempt<R> {
  fraction: number;
  isStream?: boolean;
  last?: { value: R };
}

/** Takes one item through the queue, and tells each change of its row until it is cancelled. */
export class RowRun<T, R> implements Observer<unknown>, TaskMonitor {
  readonly #settings: ListSettings<T, R>;
  readonly #id: number;
  readonly #item: T;
  #subscription: Subscription | undefined;
  /** The queue's side of the row, from its first attempt. */
  #task: { windDown(): void } | undefined;
  #isCancelled = false;
  /** The attempt that is running. One that timed out may go on reporting, and is not heard. */
  #attempt: Attempt<R> | undefined;

  constructor(settings: ListSettings<T, R>, id: number, item: T) {
    this.#settings = settings;
    this.#id = id;
    this.#item = item;
  }

  /** Joins the queue, unless the row was cancelled first. */
  submit({ key, priority }: RowOptions): void {
    if (this.#isCancelled) return;
    const { queue, accept, retry, timeoutMs } = this.#settings;
    const run$ = queue.run((context) => this.#perform(context), {
      key,
      priority,
      timeoutMs,
      isDetached: true,
      retry: withItem(retry, this.#item),
      accept: accept && ((value) => this.#isEmpty || accept(value as R, this.#item)),
      monitor: this,
    });
    // The task may start, and its row be cancelled, before `subscribe` has returned.
    new Observable((subscriber) => {
      this.#subscription = subscriber;
      run$.subscribe(subscriber);
    }).subscribe(this);
  }

  cancel(): void {
    this.#isCancelled = true;
    this.#subscription?.unsubscribe();
  }

  /** Lets the running attempt finish, and makes it the last. */
  windDown(): void {
    this.#task?.windDown();
  }

  starting(task: { windDown(): void }): void {
    this.#task = task;
  }

  retrying(waitMs: number): void {
    const retryAt = this.#settings.scheduler.now() + waitMs;
    this.#change({ status: 'retrying', fraction: 0, retryAt });
  }

  next(value: unknown): void {
    if (this.#attempt) this.#attempt.last = { value: value as R };
    this.#advance(fractionOf(value));
  }

  error(reason: unknown): void {
    this.#change({ status: 'rejected', reason });
  }

  complete(): void {
    const last = this.#attempt?.last;
    if (last) this.#change({ status: 'fulfilled', fraction: 1, value: last.value });
    else this.error(new EmptyError());
  }

  /** A stream that gave nothing has no value for `accept` to judge, and is rejected when it completes. */
  get #isEmpty(): boolean {
    return !!this.#attempt?.isStream && !this.#attempt.last;
  }

  #perform(context: Pick<TaskContext, 'attempt' | 'signal'>): unknown {
    const attempt: Attempt<R> = (this.#attempt = { fraction: 0 });
    this.#change({ status: 'running', attempts: context.attempt, fraction: 0 });
    // A subscriber may have cancelled the row on seeing it start.
    if (this.#isCancelled) return undefined;
    const report = (fraction: number): void => {
      if (this.#attempt === attempt) this.#advance(fraction);
    };
    const { task } = this.#settings;
    // Not a copy, which would read `signal`: that is slow, and so is made only on demand.
    const result = task(this.#item, Object.assign(context, { report }));
    attempt.isStream = isObservable(result);
    return result;
  }

  #advance(to: unknown): void {
    if (!this.#attempt || typeof to !== 'number') return;
    const fraction = Math.min(to, 1);
    if (!(fraction > this.#attempt.fraction)) return;
    this.#attempt.fraction = fraction;
    this.#change({ status: 'running', fraction });
  }

  #change(change: RowChange<R>): void {
    if (change.status !== 'running') this.#attempt = undefined;
    if (!this.#isCancelled) this.#settings.onChange(this.#id, change);
  }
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
