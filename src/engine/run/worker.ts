import type { Subscriber } from 'rxjs';
import { aCost, aPriority, checkResult } from '../../checks.js';
import { HookError } from '../../outcomes/errors.js';
import { hookCall, type Call } from '../attempts/call.js';
import { Execution } from '../attempts/execution.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import type { KeyLimits } from '../limits/key-limits.js';
import type { Feedback, AmendedFeedback, Until } from '../limits/request.js';
import { costError } from '../limits/rate-limiter.js';
import type { Task } from '../task.js';
import type { RunHandle } from './handle.js';
import type { Job, Outcome } from './job.js';

/** What a worker may know of its run, and tell it. */
export interface WorkerHost<T> extends RunHandle<T> {
  readonly keys: KeyLimits<Job<T>>;
  /** Whether a job that has waited at a limiter may still start. */
  mayStart(job: Job<T>): boolean;
  /** The job's task is being called, for the first time on this worker. */
  started(job: Job<T>): void;
  /** The job no longer counts for `maxQueued`, though its task was not called. */
  stoppedWaiting(job: Job<T>): void;
  /** Takes an outcome, and asks `stopWhen` about it. */
  readonly deliver: (outcome: Outcome) => void;
  /** The first half of `deliver`. */
  store(outcome: Outcome): void;
  /** The second half of `deliver`. */
  askStopWhen(outcome: Outcome): void;
  /** The worker has let go of its job. */
  releaseWorker(worker: Worker<T>, hasStarted: boolean): void;
  /** Puts a job that has no outcome back in the backlog, to wait there `until` a time. */
  putBack(job: Job<T>, until: Until | undefined): void;
}

/** Serves one job after another: its attempts, and then `onSettled`. It emits each as it lets it go. */
export class Worker<T> extends Execution {
  readonly isKeyed: boolean;
  /** Only there while it is being served: an idle worker must not keep an item or a value alive. */
  job!: Job<T>;
  /** Hands an outcome to the run, through `onSettled` if there is one. */
  protected readonly deliver: (outcome: Outcome) => void;
  #subscriber!: Subscriber<Job<T>>;
  /** The outcomes that wait for `onSettled`. */
  #hooks: Map<Outcome, Call> | undefined;
  /** How many things keep the job on this worker: its attempts, and each hook. */
  #refCount = 0;
  #hasStarted = false;
  /** Set if the job goes back in the backlog once nothing holds it, and until when it waits there. */
  #putBack: { readonly until: Until | undefined } | undefined;

  constructor(protected readonly run: WorkerHost<T>) {
    super(run.policy);
    this.isKeyed = !!run.settings.perKey;
    this.accept = run.settings.accept;
    this.deliver = run.settings.onSettled ? (outcome) => this.#runHook(outcome) : run.deliver;
  }

  /** From now on, finished jobs are emitted to `subscriber`. */
  attach(subscriber: Subscriber<Job<T>>): void {
    this.#subscriber = subscriber;
  }

  serve(job: Job<T>): void {
    const { run } = this;
    this.item = job.item;
    const failure = job.failure ?? this.readCostAndPriority(job.item);
    // `cost` and `priority` are user code, which may have ended the run.
    if (this.#subscriber.closed) return;
    this.job = job;
    this.key = job.lock?.key;
    this.context = job.context;
    this.#refCount = 1;
    this.begin();
    if (job.history) Object.assign(this, job.history);
    if (failure) this.reject(failure.reason);
    else if (run.isStopped) this.windDown();
    else if (this.#keyAllows()) this.enter();
  }

  /** Things may have changed while the attempt waited at a limiter. */
  override confirm(): boolean {
    if (this.attempts > 0 || this.run.mayStart(this.job)) return this.#keyAllows();
    this.giveBack();
    return false;
  }

  override windDown(): void {
    if (this.isWaiting && this.attempts === 0) this.giveBack();
    else super.windDown();
  }

  /** Cancels all that is under way. An outcome that only waits for its hook is finished work. */
  dispose(): void {
    this.cancel(this.run.abortReason);
    for (const [outcome, hook] of this.#hooks ?? []) {
      hook.cancel();
      this.run.store(outcome);
    }
  }

  protected perform(signal: LazySignal, task: Task<T, unknown> = this.run.settings.task): unknown {
    const { run, job } = this;
    const { item, index } = job;
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      run.started(job);
    }
    if (job.lock) run.keys.spend(job, this.cost);
    return task(item, signal.reveal({ index, attempt: this.attempts, signal, stop: run.stop }));
  }

  protected override report(feedback: Feedback): AmendedFeedback {
    const judged = super.report(feedback);
    if (this.isKeyed) this.run.keys.applyRetryAfter(this.key, judged);
    return judged;
  }

  protected settled(ok: boolean, result: unknown): void {
    const { run, job, attempts } = this;
    if (!this.#hasStarted) run.stoppedWaiting(job);
    job.settle(ok, result, attempts, this.deliver);
    this.unref();
  }

  protected ref(): void {
    this.#refCount++;
  }

  protected unref(): void {
    if (--this.#refCount > 0 || this.#subscriber.closed) return;
    const putBack = this.#putBack;
    const job = this.#letGo();
    if (!putBack) return this.#subscriber.next(job);
    this.run.putBack(job, putBack.until);
  }

  /** Asks for the item's cost and priority, and returns what went wrong, if anything. */
  protected readCostAndPriority(item: T): Job<T>['failure'] {
    const { settings, keys } = this.run;
    const { name, cost, priority = 0 } = settings;
    try {
      this.cost = cost ? checkResult(cost(item), `${name}: the result of cost`, aCost) : 1;
      this.priority =
        typeof priority === 'number'
          ? priority
          : checkResult(priority(item), `${name}: the result of priority`, aPriority);
      const reason = cost && costError(this.cost, keys.rateLimits);
      return reason && { reason };
    } catch (reason) {
      return { reason };
    }
  }

  #runHook(outcome: Outcome): void {
    const { run } = this;
    const { onSettled } = run.settings;
    const hooks = (this.#hooks ??= new Map<Outcome, Call>());
    let wasAsked = false;
    const hook = hookCall(
      () => onSettled?.(outcome as never),
      (ok, cause) => {
        hooks.delete(outcome);
        if (ok && wasAsked) run.store(outcome);
        else run.deliver(ok ? outcome : failedBy(cause, outcome));
        this.unref();
        run.advance();
      },
    );
    if (this.#subscriber.closed) return run.deliver(outcome);
    this.ref();
    hooks.set(outcome, hook);
    hook.run();
    // A slow hook must not put off a stop.
    wasAsked = hooks.has(outcome);
    if (wasAsked) run.askStopWhen(outcome);
  }

  #keyAllows(): boolean {
    const until = this.job.lock && this.run.keys.blockedUntil(this.job, this.cost);
    if (until) this.giveBack(until);
    return !until;
  }

  /** Lets the job go with no outcome, to wait in the backlog again. */
  giveBack(until?: Until): void {
    const { run, job, attempts, failures, lastReason } = this;
    if (attempts > 0) {
      if (!this.#hasStarted) run.stoppedWaiting(job);
      job.history = { attempts, failures, lastReason };
      job.priority = 1;
    }
    this.cancel();
    // Members of a batch that are done may still be in `onSettled`, which keeps the worker.
    this.#putBack = { until };
    this.unref();
  }

  #letGo(): Job<T> {
    const { run, job } = this;
    run.releaseWorker(this, this.#hasStarted);
    this.#hasStarted = false;
    this.job = this.item = this.key = this.context = this.#putBack = undefined as never;
    return job;
  }
}

/** The outcome that takes the place of one whose `onSettled` failed. */
function failedBy(cause: unknown, origin: Outcome): Outcome {
  const { value: _, ...members } = origin as Outcome & { value?: unknown };
  return { ...members, status: 'rejected', reason: new HookError(cause, origin) };
}
