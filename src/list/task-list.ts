import { Subject, type Observable } from 'rxjs';
import { aFunction, hasMethod, refuse } from '../checks.js';
import { Fifo } from '../engine/structures/fifo.js';
import { trampoline } from '../engine/structures/trampoline.js';
import type { TaskValue } from '../engine/task.js';
import { cancelTogether } from '../engine/teardown.js';
import type { Settled } from '../outcomes/settled.js';
import { captureContext, type AsyncContext } from '../queue/async-context.js';
import { TaskQueue } from '../queue/task-queue.js';
import { checkListOptions, idsOf, rowOptionsOf } from './options.js';
import { RowRun, type ListSettings } from './row-run.js';
import { RowTable } from './row-table.js';
import { changedRow, waitingRow, type RowChange } from './row.js';
import { Speedometer } from './speedometer.js';
import { Stopwatch } from './stopwatch.js';
import { throttled } from './throttled.js';
import type { TaskListContext, TaskListOptions, TaskListState } from './types.js';

/**
 * A job that a person watches, such as an upload screen. Each item has a row with its status and
 * progress, and can be cancelled, retried or removed. The list runs whether or not it is subscribed to.
 * The task gives `X`: a value, a promise or an Observable.
 *
 * @example
 * ```ts
 * const uploads = new TaskList(upload, { concurrency: 3, retry: 3, size: (file) => file.size });
 * uploads.state$.subscribe(({ rows, fraction }) => console.log(rows, fraction));
 *
 * const [firstId] = uploads.add(files);
 * uploads.cancel(firstId);
 * ```
 */
export class TaskList<T, X = unknown> {
  /** The queue that runs the rows. Use it to pause, resume or resize. */
  readonly queue: TaskQueue;
  /** The current state, and then changes, at most once per `throttleMs`. The last is never left out. */
  readonly state$: Observable<TaskListState<T, TaskValue<X>>>;
  /** An outcome for each row that is fulfilled or rejected from now on. Its `index` is the row's id. */
  readonly outcomes$: Observable<Settled<TaskValue<X>, T>>;
  readonly #settings: ListSettings<T, TaskValue<X>>;
  readonly #rows: RowTable<T, TaskValue<X>>;
  /** One for each unfinished row. */
  readonly #runs = new Map<number, RowRun<T, TaskValue<X>>>();
  readonly #changes = new Subject<void>();
  readonly #flushes = new Subject<void>();
  readonly #outcomes = new Subject<Settled<TaskValue<X>, T>>();
  readonly #unsentOutcomes = new Fifo<Settled<TaskValue<X>, T>>();
  /** Rows go to the queue from here, so that those added by a task or a subscriber do not overtake. */
  readonly #unqueuedRows = new Fifo<() => void>();
  readonly #idleWaiters: ((state: TaskListState<T, TaskValue<X>>) => void)[] = [];
  #hasChanged = false;
  #nextId = 0;

  constructor(
    task: (item: T, context: TaskListContext) => X,
    options: TaskListOptions<T, TaskValue<X>> = {},
  ) {
    aFunction(task, 'TaskList: task');
    checkListOptions(options);
    const { concurrency = 4, throttleMs = 50 } = options;
    const { queue = new TaskQueue({ concurrency, scheduler: options.scheduler }) } = options;
    const { scheduler = queue.scheduler } = options;
    const onChange = (id: number, change: RowChange<TaskValue<X>>): void => {
      this.#change(id, change);
      this.#publish();
    };
    this.#settings = { ...options, task, queue, scheduler, onChange };
    this.#rows = new RowTable(() => new Speedometer(new Stopwatch(queue, scheduler)));
    this.queue = queue;
    this.state$ = throttled(
      this.#changes,
      this.#flushes,
      () => this.#rows.state,
      throttleMs,
      scheduler,
    );
    this.outcomes$ = this.#outcomes.asObservable();
  }

  /** @internal Keeps Vue from wrapping the list in a proxy, which could not reach its private fields. */
  get [Symbol.toStringTag](): string {
    return 'TaskList';
  }

  /** Adds a row for each item, and returns their ids. If reading `items` throws, none is added. */
  add(items: Iterable<T>): number[] {
    // A string is iterable, but whoever passes one means one item and not its letters.
    if (typeof items === 'string' || !hasMethod(items, Symbol.iterator)) {
      refuse(items, 'TaskList.add: items', 'an iterable of items, such as [item]');
    }
    const context = captureContext();
    const ids = [...items].map((item) => this.#lineUp(this.#nextId++, item, context));
    this.#queueRows();
    return ids;
  }

  /**
   * Cancels one row or many, if they are waiting, running or between retries, and starts none of them.
   * Their slots are free at once.
   *
   * @example
   * ```ts
   * const uploads = new TaskList(upload);
   * const [, ...others] = uploads.add(files);
   * uploads.cancel(others);
   * ```
   */
  cancel(ids: number | Iterable<number>): void {
    this.#endRuns(this.#markCancelled(idsOf(ids, 'cancel')));
  }

  /** Cancels every unfinished row, and starts none of them. Other users of the queue go on. */
  cancelAll(): void {
    this.#endRuns(this.#markCancelled([...this.#runs.keys()]));
  }

  /**
   * Stops gracefully. Running attempts finish and are not retried, and every other unfinished row is
   * cancelled. Rows that are added or retried afterwards run as usual.
   *
   * @example
   * ```ts
   * const deletions = new TaskList(deleteUser);
   * deletions.add(users);
   * stop$.subscribe(() => deletions.stop());
   * ```
   */
  stop(): void {
    const notRunning = [...this.#runs.keys()].filter(
      (id) => this.#rows.get(id)?.status !== 'running',
    );
    const cancelled = this.#markCancelled(notRunning);
    this.#endRuns(cancelled, [...this.#runs.values()]);
  }

  /** Puts a rejected or cancelled row at the back of the line, to start again from attempt 1. */
  retry(id: number): void {
    const row = this.#rows.get(id);
    if (row?.status !== 'rejected' && row?.status !== 'cancelled') return;
    this.#lineUp(id, row.item, captureContext());
    this.#queueRows();
  }

  /** Retries every rejected row. Cancelled rows stay cancelled. */
  retryAll(): void {
    const context = captureContext();
    for (const { id, item, status } of this.#rows.state.rows) {
      if (status === 'rejected') this.#lineUp(id, item, context);
    }
    this.#queueRows();
  }

  /** Drops one row or many. It cancels those that are unfinished, and starts none of them. */
  remove(ids: number | Iterable<number>): void {
    const known = idsOf(ids, 'remove').filter((id) => this.#rows.get(id));
    const cancelled = this.#markCancelled(known);
    for (const id of known) this.#rows.delete(id);
    this.#hasChanged ||= known.length > 0;
    this.#endRuns(cancelled);
  }

  /**
   * Resolves to the state once no row of this list is waiting, running or retrying. `state$` has emitted
   * that state by then, whatever `throttleMs` is. It never rejects.
   *
   * @example
   * ```ts
   * const uploads = new TaskList(upload);
   * uploads.add(files);
   * const { counts } = await uploads.whenIdle();
   * console.log(`${counts.rejected} failed`);
   * ```
   */
  whenIdle(): Promise<TaskListState<T, TaskValue<X>>> {
    return new Promise((resolve) => {
      this.#idleWaiters.push(resolve);
      this.#publish();
    });
  }

  /** Makes the row a waiting one, or a rejected one if `size`, `key` or `priority` fails on it. */
  #lineUp(id: number, item: T, context: AsyncContext): number {
    const row = waitingRow<T, TaskValue<X>>(id, item);
    try {
      const options = rowOptionsOf(item, this.#settings);
      const run = new RowRun(this.#settings, id, item);
      this.#rows.set(row, options.size);
      this.#runs.set(id, run);
      // A subscriber's own call to `add` may be the one that queues this row.
      this.#unqueuedRows.push(() => context.runInAsyncScope(() => run.submit(options)));
    } catch (reason) {
      this.#rows.set(row, 0);
      this.#change(id, { status: 'rejected', reason });
    }
    this.#hasChanged = true;
    return id;
  }

  #queueRows(): void {
    this.#publish();
    const queueAll = (): void => {
      for (let queueRow; (queueRow = this.#unqueuedRows.shift());) queueRow();
    };
    // The queue must see all their priorities before it fills a slot.
    if (this.#settings.priority) cancelTogether(queueAll);
    else queueAll();
  }

  #change(id: number, change: RowChange<TaskValue<X>>): void {
    const before = this.#rows.get(id);
    if (!before) return;
    const row = changedRow(before, change);
    this.#rows.set(row);
    this.#hasChanged = true;
    if (row.status !== 'fulfilled' && row.status !== 'rejected') return;
    this.#runs.delete(id);
    const about = { item: row.item, index: id, attempts: row.attempts };
    this.#unsentOutcomes.push(
      row.status === 'fulfilled'
        ? { status: row.status, value: row.value, ...about }
        : { status: row.status, reason: row.reason, ...about },
    );
  }

  /** Returns the runs to cancel. That comes last, since it runs teardowns that may call the list. */
  #markCancelled(ids: readonly number[]): RowRun<T, TaskValue<X>>[] {
    return ids.flatMap((id) => {
      const run = this.#runs.get(id);
      if (!run) return [];
      this.#runs.delete(id);
      this.#change(id, { status: 'cancelled' });
      return run;
    });
  }

  #endRuns(
    toCancel: readonly RowRun<T, TaskValue<X>>[],
    toWindDown: readonly RowRun<T, TaskValue<X>>[] = [],
  ): void {
    cancelTogether(() => {
      for (const run of toCancel) run.cancel();
      for (const run of toWindDown) run.windDown();
    });
    this.#publish();
  }

  /** Never nests, so a subscriber may call the list, and all subscribers hear the same order. */
  readonly #publish = trampoline(() => {
    if (this.#hasChanged) {
      this.#hasChanged = false;
      this.#changes.next();
      return true;
    }
    const outcome = this.#unsentOutcomes.shift();
    if (outcome) this.#outcomes.next(outcome);
    else if (this.#rows.isIdle && this.#idleWaiters.length > 0) this.#announceIdle();
    return outcome !== undefined;
  });

  #announceIdle(): void {
    this.#flushes.next();
    // A subscriber has answered with a change, such as a retry, which has to be published first.
    if (this.#hasChanged) return;
    for (const resolve of this.#idleWaiters.splice(0)) resolve(this.#rows.state);
  }
}
