import { asyncScheduler, noop, Observable, type Subscription } from 'rxjs';
import type { AttemptRules } from '../engine/attempts/execution.js';
import { aRetry, retryPolicy } from '../engine/attempts/retry.js';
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
import { createLimit, isAdaptive } from '../engine/limits/concurrency.js';
import type { Entrance } from '../engine/limits/entrance.js';
import { KeyLocks } from '../engine/limits/key-locks.js';
import { aRateLimit } from '../engine/limits/rate-window.js';
import type { TaskValue } from '../engine/task.js';
import { cancelTogether } from '../engine/teardown.js';
import { QueueFullError, SkippedError } from '../outcomes/errors.js';
import { Backlog } from './backlog.js';
import { GuestEntrance } from './guest-entrance.js';
import { inTurn } from './in-turn.js';
import { Ledger } from './ledger.js';
import { QueuedTask, type TaskHost } from './queued-task.js';
import type {
  QueueEvent,
  QueueState,
  QueueTask,
  QueueTaskOptions,
  TaskQueueOptions,
} from './types.js';

/**
 * One limit for many callers. Single tasks come through `run` and `add`, and whole pipelines through
 * the `queue` option of an operator. A task that waits for another task of its own queue can deadlock.
 *
 * @example
 * ```ts
 * const api = new TaskQueue({ concurrency: 6, rateLimit: { limit: 20, intervalMs: 1_000 } });
 *
 * from(files).pipe(settleAll(upload, { queue: api })).subscribe();
 * const user = await api.add(() => getUser(1), { priority: 1 }); // overtakes the uploads
 * ```
 */
export class TaskQueue {
  /** The current state on subscription, and then each change. */
  readonly state$: Observable<QueueState>;
  /** What happens from the moment of subscription. Each attempt of an operator is one task here. */
  readonly events$: Observable<QueueEvent>;
  readonly #ledger: Ledger;
  readonly #host: TaskHost;
  readonly #backlog: Backlog;
  readonly #rules: AttemptRules;

  constructor(options: TaskQueueOptions = {}) {
    checkQueueOptions(options, 'TaskQueue: options');
    const { scheduler = asyncScheduler } = options;
    const ledger = (this.#ledger = new Ledger(options, scheduler));
    this.#host = { ledger, locks: new KeyLocks() };
    this.#backlog = new Backlog(this.#host);
    this.#rules = { scheduler, entrance: ledger.turnstile };
    this.state$ = ledger.watch();
    this.events$ = ledger.events.asObservable();
  }

  /**
   * Queues `work` for each subscription, and mirrors every emission. Unsubscribing cancels it.
   *
   * @example
   * ```ts
   * api.run(() => http.get<User>('/me'), { priority: 1 }).subscribe(console.log);
   * ```
   */
  run<X>(work: QueueTask<X>, options: QueueTaskOptions = {}): Observable<TaskValue<X>> {
    const rules = this.#rulesFor('TaskQueue.run', work, options);
    const settings = { ...options };
    return new Observable((subscriber) => {
      // A single value is emitted only now, so that `take(1)` does not cancel work that succeeded.
      const resolve = (value: unknown, wasMirrored: boolean): void => {
        if (!wasMirrored) subscriber.next(value as TaskValue<X>);
        subscriber.complete();
      };
      const reject = (reason: unknown): void => subscriber.error(reason);
      const id = this.#enrol(settings.signal);
      const task = new QueuedTask(this.#host, { id, work, rules, resolve, reject });
      task.mirrorTo(subscriber);
      if (!subscriber.closed) task.submit(settings);
    });
  }

  /**
   * Queues `work` now, and resolves to its value: for an Observable, the last one.
   *
   * @example
   * ```ts
   * const response = await api.add((context) => fetch('/me', context), { retry: 2 });
   * ```
   */
  add<X>(work: QueueTask<X>, options: QueueTaskOptions = NO_OPTIONS): Promise<TaskValue<X>> {
    const rules = this.#rulesFor('TaskQueue.add', work, options);
    return new Promise((resolve, reject) => {
      const { priority, cost, key, delayMs, signal } = options;
      const { turnstile } = this.#ledger;
      const id = this.#enrol(signal);
      const place = turnstile.takePlace();
      const request = {
        id,
        place,
        work,
        rules,
        resolve: resolve as (value: unknown) => void,
        reject,
      };
      if ((priority ?? cost ?? delayMs ?? signal) === undefined && key === undefined) {
        this.#backlog.add(request);
        turnstile.advance();
      } else {
        new QueuedTask(this.#host, request).submit(options);
      }
    });
  }

  /** Starts nothing more until `resume`. Running tasks go on. */
  pause(): void {
    this.#ledger.turnstile.paused = true;
    this.#ledger.turnstile.advance();
  }

  /** Undoes `pause`, and fills every free slot. */
  resume(): void {
    this.#ledger.turnstile.paused = false;
    this.#ledger.turnstile.advance();
  }

  /** Sets a fixed concurrency, from 1. Lowering it cancels nothing. */
  resize(concurrency: number): void {
    countOrInfinity(1)(concurrency, 'TaskQueue.resize: concurrency');
    this.#ledger.turnstile.limit = createLimit(concurrency);
    this.#ledger.turnstile.advance();
  }

  /** Fails every waiting task with `SkippedError`. Running ones go on. */
  clear(): void {
    const reason = new SkippedError('The queue was cleared before this task could start');
    this.#backlog.promoteAll();
    cancelTogether(() => {
      for (const member of this.#ledger.members.inOrderOfArrival())
        if (member.isWaiting) member.reject(reason);
    });
  }

  /** Resolves when no task is waiting or running. */
  whenIdle(): Promise<void> {
    return this.#ledger.whenIdle();
  }

  /**
   * Resolves when fewer than `maxQueued` tasks are waiting, for one caller per vacancy. Add the task
   * straight away: the vacancy is not kept across other asynchronous work.
   *
   * @example
   * ```ts
   * for (const file of files) {
   *   await api.whenRoom();
   *   api.add(() => upload(file)).catch(console.error);
   * }
   * ```
   */
  whenRoom(): Promise<void> {
    const { room, turnstile } = this.#ledger;
    const vacant = room.whenVacant();
    turnstile.advance();
    return vacant;
  }

  /** @internal The `queue` option comes in this way. */
  openEntrance(own: Entrance | undefined, owner: Subscription, wake: () => void): Entrance {
    if (!own) return new GuestEntrance(this.#ledger, owner, wake);
    return inTurn(own, new GuestEntrance(this.#ledger, owner, () => own.advance()));
  }

  /** Returns a new task's id, or throws the reason why it is not taken. */
  #enrol(signal: AbortSignal | undefined): number {
    const ledger = this.#ledger;
    if (signal?.aborted) throw signal.reason;
    // A vacancy that `whenRoom` promised is honoured, though a retry may have come back meanwhile.
    if (!ledger.room.redeem() && ledger.waiting >= ledger.maxQueued) {
      throw new QueueFullError(
        `TaskQueue: ${ledger.maxQueued} tasks are waiting (maxQueued). Await whenRoom() before adding one`,
      );
    }
    return ledger.enrol();
  }

  #rulesFor(method: string, work: unknown, options: QueueTaskOptions): AttemptRules {
    if (typeof work !== 'function') aFunction(work, `${method}: work`);
    if (options !== NO_OPTIONS) checkTaskOptions(options, `${method}: options`);
    const { timeoutMs, retry } = options;
    if (timeoutMs === undefined && retry === undefined) return this.#rules;
    return { ...this.#rules, timeoutMs, retry: retryPolicy(retry) };
  }
}

const NO_OPTIONS: QueueTaskOptions = {};

const checkQueueOptions = shape({
  concurrency(value, label) {
    if (!isAdaptive(value)) countOrInfinity(1, ', or adaptive()')(value, label);
  },
  rateLimit: aRateLimit,
  maxQueued: countOrInfinity(1),
  paused: aBoolean,
  gates: kind(
    'an array of functions',
    (gates) =>
      Array.isArray(gates) && [...(gates as unknown[])].every((gate) => typeof gate === 'function'),
  ),
  scheduler: aScheduler,
} satisfies Checks<TaskQueueOptions>);

const checkTaskOptions = shape({
  priority: aPriority,
  key: noop,
  cost: aCost,
  delayMs: aDelay,
  timeoutMs: aPeriod,
  retry: aRetry,
  signal: aSignal,
} satisfies Checks<QueueTaskOptions>);
