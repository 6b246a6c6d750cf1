import { isObservable, noop, Observable, type SchedulerLike, type Subscription } from 'rxjs';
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
import type { Policy } from '../engine/attempts/policy.js';
import { aRetry, retryOf } from '../engine/attempts/retry.js';
import { aQueueConcurrency, Limit } from '../engine/limits/concurrency.js';
import { aPerKey, type PerKeyOptions } from '../engine/limits/key-limits.js';
import type { Limiter } from '../engine/limits/limiter.js';
import { aRateLimit, windowsOf } from '../engine/limits/throttle.js';
import type { TaskValue } from '../engine/task.js';
import { cancelTogether } from '../engine/teardown.js';
import { SkippedError } from '../outcomes/errors.js';
import { captureContext, type AsyncContext } from './async-context.js';
import { Backlog } from './backlog.js';
import { aBreaker, type KeyCircuits } from './breaker.js';
import { Ledger } from './ledger.js';
import { OperatorAttempt } from './operator-attempt.js';
import { QueuedTask, type Submission } from './queued-task.js';
import type {
  Blocked,
  QueueEvent,
  QueueState,
  QueueTask,
  QueueTaskOptions,
  TaskQueueOptions,
} from './types.js';
import { WatchedPromise } from './watched-promise.js';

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
  readonly #ledger: Ledger;
  readonly #backlog: Backlog;
  readonly #policy: Policy;

  constructor(options: TaskQueueOptions = {}) {
    checkQueueOptions(options, 'TaskQueue: options');
    const ledger = (this.#ledger = new Ledger(options));
    const { limiter } = ledger;
    const { timeoutMs, retry } = options;
    this.#backlog = new Backlog(ledger);
    this.#policy = {
      scheduler: limiter.clock.scheduler,
      timeoutMs,
      retry: retryOf(retry),
      limiter,
    };
    this.state$ = ledger.watchState();
    this.blocked$ = ledger.watchBlocked();
    this.events$ = ledger.events.asObservable();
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
    options: QueueTaskOptions<TaskValue<X>> = {},
  ): Observable<TaskValue<X>> {
    const policy = this.#policyFor('TaskQueue.run', work, options);
    const settings = { ...options };
    return new Observable((subscriber) => {
      // A single value is emitted only now, so that `take(1)` does not cancel work that succeeded.
      const resolve = (value: unknown, wasMirrored: boolean): void => {
        if (!wasMirrored) subscriber.next(value as TaskValue<X>);
        subscriber.complete();
      };
      const reject = (reason: unknown): void => subscriber.error(reason);
      if (settings.signal?.aborted) return reject(settings.signal.reason);
      const ledger = this.#ledger;
      const fits = ledger.checkRoom();
      const task = new QueuedTask(
        ledger,
        this.#submission(work, { ...policy, owner: subscriber }, resolve, reject),
      );
      if (!fits) ledger.onTrial.push(task.member);
      if (!settings.isDetached) ledger.deadlocks.watchSubscriber(task.member, subscriber);
      task.mirrorTo(subscriber);
      if (!subscriber.closed) task.submit(settings);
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
    const ledger = this.#ledger;
    const { deadlocks, limiter } = ledger;
    const isNested = !!deadlocks.starting;
    let resolve!: (value: never) => void;
    let reject!: (reason: unknown) => void;
    const promise = new (isNested ? WatchedPromise : Promise)<TaskValue<X>>((fulfil, fail) => {
      resolve = fulfil;
      reject = fail;
    });
    let fits: boolean;
    try {
      if (options.signal?.aborted) {
        promise.catch(noop);
        throw options.signal.reason;
      }
      fits = ledger.checkRoom();
    } catch (reason) {
      reject(reason);
      return promise;
    }
    const submission = this.#submission(work, policy, resolve as never, reject, promise);
    if (fits && !isNested && isPlain(options)) {
      this.#backlog.add(submission);
      limiter.advance();
      return promise;
    }
    const task = new QueuedTask(ledger, submission);
    if (!fits) ledger.onTrial.push(task.member);
    if (promise instanceof WatchedPromise) deadlocks.watchPromise(task.member, promise);
    task.submit(options);
    return promise;
  }

  /** Starts nothing more until `resume`. Running tasks go on. */
  pause(): void {
    this.#ledger.limiter.paused = true;
    this.#changed();
  }

  /** Undoes `pause`, and fills every free slot. */
  resume(): void {
    this.#ledger.limiter.paused = false;
    this.#changed();
  }

  /** Sets a fixed concurrency, from 1. Lowering it cancels nothing. */
  resize(concurrency: number): void {
    countOrInfinity(1)(concurrency, 'TaskQueue.resize: concurrency');
    this.#ledger.limiter.limit = new Limit(concurrency);
    this.#changed();
  }

  /**
   * Fails every waiting task with `SkippedError`. Running ones go on. A promise of `add` that nobody
   * listens to does not count as an unhandled rejection.
   */
  clear(): void {
    const reason = new SkippedError('The queue was cleared before this task could start');
    this.#backlog.promoteAll();
    const members = [...this.#ledger.members.entries].sort((a, b) => a.id - b.id);
    cancelTogether(() => {
      for (const member of members) {
        const { request } = member;
        if (member.seat < 0 || !request.isWaiting) continue;
        if (request instanceof QueuedTask) request.expectRejection();
        member.reject(reason);
      }
    });
  }

  /** Resolves when no task is waiting or running. */
  whenIdle(): Promise<void> {
    return this.#ledger.whenIdle();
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
    const { room, limiter } = this.#ledger;
    const vacant = room.whenVacant();
    limiter.advance();
    return vacant;
  }

  /** @internal The way in for the attempts of one subscription to an operator. */
  connect(owner: Subscription, wake: () => void): Limiter['next'] {
    const ledger = this.#ledger;
    const context = captureContext();
    // Without `perKey`, the keys of one operator are no concern of the queue's other users.
    const circuits: KeyCircuits = ledger.limiter.circuits ?? new Map<unknown, never>();
    return {
      windows: ledger.limiter.windows,
      captureContext,
      request(request) {
        // A copy, because Node keeps a task's own `run` or `enterWith` on the context that it is in.
        const own = (request.context as AsyncContext) ?? context.runInAsyncScope(captureContext);
        return new OperatorAttempt(ledger, request, own, owner, wake, circuits);
      },
      advance: () => ledger.limiter.advance(),
    };
  }

  /** @internal An operator keeps the queue's limits for a key too, so that its items wait in no slot. */
  narrow(own: PerKeyOptions | undefined): PerKeyOptions | undefined {
    const { perKey, keys } = this.#ledger.limiter;
    if (!perKey) return own;
    return {
      concurrency: Math.min(own?.concurrency ?? 1, perKey.concurrency ?? 1),
      rateLimit: [...windowsOf(own?.rateLimit), ...keys.windows],
    };
  }

  #changed(): void {
    const ledger = this.#ledger;
    ledger.limiter.advance();
    // Inside a task the queue cannot move until that returns, but its state must not wait.
    if (ledger.deadlocks.starting) ledger.publishState();
  }

  #submission(
    work: QueueTask<unknown>,
    policy: Policy,
    resolve: Submission['resolve'],
    reject: Submission['reject'],
    promise?: Promise<unknown>,
  ): Submission {
    const id = this.#ledger.announce();
    const place = this.#ledger.limiter.takePlace();
    return { id, place, work, policy, context: captureContext(), resolve, reject, promise };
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

/** Whether a task has no option beyond its policy. */
function isPlain({
  priority,
  cost,
  key,
  accept,
  delayMs,
  signal,
}: QueueTaskOptions<never>): boolean {
  return (priority ?? cost ?? accept ?? delayMs ?? signal) === undefined && key === undefined;
}

const NO_OPTIONS: QueueTaskOptions = {};

const checkQueueOptions = shape({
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

const taskChecks: Omit<Checks<QueueTaskOptions>, 'isDetached' | 'onRetrying'> = {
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
const checkTaskOptions = shape(
  Object.defineProperties(taskChecks, { isDetached: {}, onRetrying: {} }),
);
