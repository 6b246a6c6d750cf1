import { noop, Observable, type SchedulerLike, type Subscription } from 'rxjs';
import { aFunction, countOrInfinity } from '../checks.js';
import type { Policy } from '../engine/attempts/policy.js';
import { retryOf } from '../engine/attempts/retry.js';
import { WatchedPromise } from '../engine/heuristics/index.js';
import type { PerKeyOptions } from '../engine/limits/key-limits.js';
import type { Limiter, LimiterOptions } from '../engine/limits/limiter.js';
import { rateLimitsOf } from '../engine/limits/rate-limiter.js';
import type { TaskValue } from '../engine/task.js';
import { cancelTogether } from '../engine/teardown.js';
import { SkippedError } from '../outcomes/errors.js';
import { ChainedLimiter } from './chained-limiter.js';
import { checkQueueOptions, checkTaskOptions } from './options.js';
import { QueuedTask } from './queued-task.js';
import { AddSubmission, RunSubmission, type Submission } from './submission.js';
import { startsInTurn, TaskBuffer } from './task-buffer.js';
import { TaskRegistry } from './task-registry.js';
import type {
  Blocked,
  QueueEvent,
  QueueState,
  QueueTask,
  QueueTaskOptions,
  TaskQueueOptions,
} from './types.js';

/**
 * One limit for many callers. Single tasks come through `run` and `add`, and whole pipelines through
 * the `queue` option of an operator. Each task runs in the `AsyncLocalStorage` context and the zone in
 * which it was queued. A task must not wait for another task of its own queue.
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
  /** What keeps the first waiting task from starting: the current value, and then each change. */
  readonly blocked$: Observable<Blocked | undefined>;
  readonly #registry: TaskRegistry;
  readonly #buffer: TaskBuffer;
  readonly #policy: Policy;

  constructor(options: TaskQueueOptions = {}) {
    checkQueueOptions(options, 'TaskQueue: options');
    const registry = (this.#registry = new TaskRegistry(options));
    const { limiter } = registry;
    const { timeoutMs, retry } = options;
    this.#buffer = new TaskBuffer(registry);
    this.#policy = {
      scheduler: limiter.clock.scheduler,
      timeoutMs,
      retry: retryOf(retry),
      limiter,
    };
    this.state$ = registry.watchState();
    this.blocked$ = registry.watchBlocked();
    this.events$ = registry.publisher.watchEvents();
  }

  /** @internal With a tag of its own, Vue does not wrap it in a proxy that lacks its private fields. */
  get [Symbol.toStringTag](): string {
    return 'TaskQueue';
  }

  /** @internal */
  get scheduler(): SchedulerLike {
    return this.#policy.scheduler;
  }

  /**
   * Queues `work` for each subscription, and passes on all that it emits. Unsubscribing cancels it.
   *
   * @example
   * ```ts
   * api.run(() => http.get<User>('/me'), { priority: 1 }).subscribe(console.log);
   * ```
   */
  run<X>(
    work: QueueTask<X>,
    options: QueueTaskOptions<TaskValue<X>> = NO_OPTIONS,
  ): Observable<TaskValue<X>> {
    const policy = this.#policyFor('TaskQueue.run', work, options);
    const settings = copyOf(options);
    return new Observable((subscriber) => {
      if (settings.signal?.aborted) return subscriber.error(settings.signal.reason);
      const { deadlocks } = this.#registry;
      const fits = this.#registry.checkRoom();
      const submission = new RunSubmission(work, settings, policy, subscriber);
      const mayBeChild = !settings.isDetached && deadlocks.mayBeChild(subscriber);
      const task = this.#admit(submission, fits, mayBeChild);
      if (task && mayBeChild) deadlocks.watchSubscriber(task.queuePermit, subscriber);
      subscriber.add(submission);
      if (!subscriber.closed) this.#proceed(task);
    });
  }

  /**
   * Queues `work` now, and resolves to its value: for an Observable, the last one.
   *
   * @example
   * ```ts
   * const user = await api.add(() => getUser(1), { retry: 2 });
   * ```
   */
  add<X>(
    work: QueueTask<X>,
    options: QueueTaskOptions<TaskValue<X>> = NO_OPTIONS,
  ): Promise<TaskValue<X>> {
    const policy = this.#policyFor('TaskQueue.add', work, options);
    const { deadlocks } = this.#registry;
    const mayBeChild = !!deadlocks.starting;
    const PromiseClass = mayBeChild ? WatchedPromise : Promise;
    const submission = new AddSubmission(work, copyOf(options), policy, PromiseClass);
    const promise = submission.promise as Promise<TaskValue<X>>;
    let fits: boolean;
    try {
      if (options.signal?.aborted) {
        promise.catch(noop);
        throw options.signal.reason;
      }
      fits = this.#registry.checkRoom();
    } catch (reason) {
      submission.reject(reason);
      return promise;
    }
    const task = this.#admit(submission, fits, mayBeChild);
    if (task && promise instanceof WatchedPromise)
      deadlocks.watchPromise(task.queuePermit, promise);
    this.#proceed(task);
    return promise;
  }

  /** Starts nothing more until `resume`. Running tasks go on. */
  pause(): void {
    this.#registry.limiter.paused = true;
    this.#changed();
  }

  /** Undoes `pause`, and fills every free slot. */
  resume(): void {
    this.#registry.limiter.paused = false;
    this.#changed();
  }

  /** Sets a fixed concurrency, from 1. Lowering it cancels nothing. */
  resize(concurrency: number): void {
    countOrInfinity(1)(concurrency, 'TaskQueue.resize: concurrency');
    this.#registry.limiter.resize(concurrency);
    this.#changed();
  }

  /**
   * Fails every waiting task with `SkippedError`. Running ones go on. A promise of `add` that nobody
   * listens to does not count as an unhandled rejection.
   */
  clear(): void {
    const reason = new SkippedError('The queue was cleared before this task could start');
    this.#buffer.promoteAll();
    const entries = [...this.#registry.entries].sort((a, b) => a.id - b.id);
    cancelTogether(() => {
      for (const entry of entries) {
        const { request } = entry;
        if (entry.indexInSet < 0 || !request.isWaiting) continue;
        if (request instanceof QueuedTask) request.expectRejection();
        entry.reject(reason);
      }
    });
  }

  /** Resolves when no task is waiting or running. */
  whenIdle(): Promise<void> {
    return this.#registry.whenIdle();
  }

  /**
   * Resolves when fewer than `maxQueued` tasks are waiting. Each free place goes to one caller. Add the
   * task straight away: if you await something else first, the place may go to another.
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
    const { capacity, limiter } = this.#registry;
    const vacant = capacity.whenVacant();
    limiter.advance();
    return vacant;
  }

  /** @internal What a `TaskList` needs to know, beside `blocked$`, to time its work. */
  watchWaits(): Observable<{ paused: boolean; isAtRateGate: boolean }> {
    const { publisher, limiter } = this.#registry;
    return publisher.watch(() => ({ paused: limiter.paused, isAtRateGate: limiter.isAtRateGate }));
  }

  /** @internal The way in for the attempts of one subscription to an operator. */
  connect(options: LimiterOptions, owner: Subscription): Limiter {
    return new ChainedLimiter(options, this.#registry, owner);
  }

  /** @internal An operator keeps the queue's limits for a key too, so that its items wait in no slot. */
  mergePerKey(own: PerKeyOptions | undefined): PerKeyOptions | undefined {
    const { perKey, keys } = this.#registry.limiter;
    if (!perKey) return own;
    return {
      concurrency: Math.min(own?.concurrency ?? 1, perKey.concurrency ?? 1),
      rateLimit: [...rateLimitsOf(own?.rateLimit), ...keys.rateLimits],
    };
  }

  #changed(): void {
    const registry = this.#registry;
    registry.limiter.advance();
    // Inside a task the queue cannot move until that returns, but its state must not wait.
    if (registry.deadlocks.starting) registry.publishState();
  }

  /** Puts a submission in the buffer if it can wait there, and otherwise returns a task for it. */
  #admit(submission: Submission, fits: boolean, mayBeChild: boolean): QueuedTask | undefined {
    const registry = this.#registry;
    submission.id = registry.announce();
    submission.place = registry.limiter.takePlace();
    if (fits && !mayBeChild && startsInTurn(submission.options)) {
      this.#buffer.add(submission);
      return undefined;
    }
    const task = new QueuedTask(registry, submission);
    if (!fits) registry.overCapacity.push(task.queuePermit);
    return task;
  }

  /** Follows `#admit`, once the caller can cancel: from here on, user code may run. */
  #proceed(task: QueuedTask | undefined): void {
    if (task) task.submit();
    else this.#registry.limiter.advance();
  }

  #policyFor(method: string, work: unknown, options: QueueTaskOptions<never>): Policy {
    const defaults = this.#policy;
    if (typeof work !== 'function') aFunction(work, `${method}: work`);
    if (options !== NO_OPTIONS) checkTaskOptions(options, `${method}: options`);
    const { timeoutMs = defaults.timeoutMs, retry } = options;
    if (timeoutMs === defaults.timeoutMs && retry === undefined) return defaults;
    return { ...defaults, timeoutMs, retry: retryOf(retry) ?? defaults.retry };
  }
}

const NO_OPTIONS: QueueTaskOptions = {};

/** The caller may change its object while the task waits. */
function copyOf(options: QueueTaskOptions<never>): QueueTaskOptions<never> {
  if (options === NO_OPTIONS) return options;
  // By name, since an instance of a class may have them as getters.
  const { priority, cost, key, accept, delayMs, signal, isDetached, monitor } = options;
  return { priority, cost, key, accept, delayMs, signal, isDetached, monitor };
}
