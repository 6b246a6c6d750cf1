import type { Subscriber } from 'rxjs';
import { aCost, aPriority, checkResult } from '../../checks.js';
import { HookError } from '../../outcomes/errors.js';
import { hookCall, type Call } from '../attempts/call.js';
import { Execution } from '../attempts/execution.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import type { Until } from '../limits/key-limits.js';
import { holdMsOf, type Feedback, type Judged } from '../limits/permit.js';
import { costError } from '../limits/throttle.js';
import type { Job, Outcome } from './job.js';
import type { Run } from './run.js';

/** Serves one job after another: its attempts, and then `onSettled`. It emits each as it lets it go. */
export class Worker<T> extends Execution {
  declare readonly isKeyed: boolean;
  seat = -1;
  subscriber!: Subscriber<Job<T>>;
  /** Only there while it is being served: an idle worker must not keep an item or a value alive. */
  job!: Job<T>;
  /** Hands an outcome to the run, through `onSettled` if there is one. */
  protected readonly deliver: (outcome: Outcome) => void;
  /** The outcomes that wait for `onSettled`. */
  #hooks: Map<Outcome, Call> | undefined;
  /** How many things must end before the job is let go: its attempts, and each hook. */
  #duties = 0;
  #hasStarted = false;
  #wasRefused = false;
  /** Set if the job goes back in line once its duties have ended, and until when it waits there. */
  #putBack: { readonly until: Until | undefined } | undefined;

  constructor(protected readonly run: Run<T>) {
    super(run.policy);
    this.isKeyed = !!run.plan.perKey;
    this.accept = run.plan.accept;
    this.deliver = run.plan.onSettled ? (outcome) => this.#runHook(outcome) : run.deliver;
  }

  serve(job: Job<T>): void {
    const { run } = this;
    this.item = job.item;
    const failure = job.failure ?? this.weigh(job.item);
    // `cost` and `priority` are user code, which may have ended the run.
    if (this.subscriber.closed) return;
    this.job = job;
    this.key = job.lock?.key;
    this.context = job.context;
    this.#duties = 1;
    this.begin();
    if (job.history) Object.assign(this, job.history);
    if (failure) this.reject(failure.reason);
    else if (run.isHalted) this.windDown();
    else if (this.#keyAllows()) this.enter();
  }

  /** Things may have changed while the attempt waited at a limiter. */
  override confirm(): boolean {
    if (this.attempts > 0 || this.run.admission.mayStillStart(this.job)) return this.#keyAllows();
    this.giveBack();
    return false;
  }

  override windDown(): void {
    if (this.isWaiting && this.attempts === 0) this.giveBack();
    else super.windDown();
  }

  /** Cancels all that is under way. An outcome that only waits for its hook is finished work. */
  dismiss(): void {
    this.cancel(this.run.cancelReason);
    for (const [outcome, hook] of this.#hooks ?? []) {
      hook.cancel();
      this.run.outcomes.put(outcome);
    }
  }

  protected perform(signal: LazySignal): unknown {
    const { run, job } = this;
    const { task } = run.plan;
    const { item, index, lane } = job;
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      run.admission.started(job);
      run.leftWaiting(job);
    }
    if (job.lock) run.line.keys.spend(job, this.cost);
    const context = { index, attempt: this.attempts, signal, stop: run.stop };
    return task(item, signal.reveal(lane === undefined ? context : { lane, ...context }));
  }

  protected override report(feedback: Feedback): Judged {
    const judged = super.report(feedback);
    if (this.isKeyed) this.run.line.keys.hold(this.key, holdMsOf(judged));
    return judged;
  }

  protected override retrying({ overload }: Feedback): void {
    if (overload === 'refused') this.#markRefused(true);
  }

  protected settled(ok: boolean, result: unknown): void {
    const { run, job, attempts } = this;
    if (!this.#hasStarted) run.leftWaiting(job);
    this.#markRefused(false);
    job.settle(ok, result, attempts, this.deliver);
    this.endDuty();
  }

  protected beginDuty(): void {
    this.#duties++;
  }

  protected endDuty(): void {
    if (--this.#duties > 0 || this.subscriber.closed) return;
    const putBack = this.#putBack;
    const job = this.#letGo();
    if (!putBack) return this.subscriber.next(job);
    this.run.line.putBack(job, putBack.until);
    this.run.advance();
  }

  /** Asks for the item's cost and priority, and returns what went wrong, if anything. */
  protected weigh(item: T): Job<T>['failure'] {
    const { plan, line } = this.run;
    const { name, cost, priority = 0 } = plan;
    try {
      this.cost = cost ? checkResult(cost(item), `${name}: the result of cost`, aCost) : 1;
      this.priority =
        typeof priority === 'number'
          ? priority
          : checkResult(priority(item), `${name}: the result of priority`, aPriority);
      const reason = cost && costError(this.cost, line.keys.windows);
      return reason && { reason };
    } catch (reason) {
      return { reason };
    }
  }

  #runHook(outcome: Outcome): void {
    const { run } = this;
    const { onSettled } = run.plan;
    const hooks = (this.#hooks ??= new Map<Outcome, Call>());
    let wasReviewed = false;
    const hook = hookCall(
      () => onSettled?.(outcome as never),
      (ok, cause) => {
        hooks.delete(outcome);
        if (ok && wasReviewed) run.outcomes.put(outcome);
        else run.deliver(ok ? outcome : failedBy(cause, outcome));
        this.endDuty();
        run.advance();
      },
    );
    if (this.subscriber.closed) return run.deliver(outcome);
    this.beginDuty();
    hooks.set(outcome, hook);
    hook.run();
    // A slow hook must not put off a stop.
    wasReviewed = hooks.has(outcome);
    if (wasReviewed) run.review(outcome);
  }

  #keyAllows(): boolean {
    const until = this.job.lock && this.run.line.keys.blockedUntil(this.job, this.cost);
    if (until) this.giveBack(until);
    return !until;
  }

  #markRefused(wasRefused: boolean): void {
    if (wasRefused === this.#wasRefused) return;
    this.#wasRefused = wasRefused;
    this.run.admission.limit.refused += wasRefused ? 1 : -1;
  }

  /** Lets the job go with no outcome, to wait in line again. */
  giveBack(until?: Until): void {
    const { run, job, attempts, failures, lastReason } = this;
    if (attempts > 0) {
      if (!this.#hasStarted) run.leftWaiting(job);
      job.history = { attempts, failures, lastReason };
      job.priority = 1;
    }
    this.#markRefused(false);
    this.cancel();
    // Members of a batch that are done may still be in `onSettled`, which keeps the worker.
    this.#putBack = { until };
    this.endDuty();
  }

  #letGo(): Job<T> {
    const { run, job } = this;
    run.admission.vacated(this.#hasStarted);
    this.#hasStarted = false;
    this.job = this.item = this.key = this.context = this.#putBack = undefined as never;
    run.pool.rest(this);
    return job;
  }
}

/** The outcome that takes the place of one whose `onSettled` failed. */
function failedBy(cause: unknown, origin: Outcome): Outcome {
  const { value: _, ...members } = origin as Outcome & { value?: unknown };
  return { ...members, status: 'rejected', reason: new HookError(cause, origin) };
}
