import { concatWith, defer, from, mergeMap, Observable, of } from 'rxjs';
import { atOnce } from '../../checks.js';
import { Call } from '../../engine/attempts/call.js';
import { releaseBody } from '../../engine/attempts/http-reply.js';
import { isRetryable } from '../../engine/attempts/is-retryable.js';
import { readFailure, type Retry } from '../../engine/attempts/retry.js';
import type { Feedback, AmendedFeedback } from '../../engine/limits/request.js';
import type { Job } from '../../engine/run/job.js';
import { Worker } from '../../engine/run/worker.js';
import { MissingError } from '../../outcomes/missing-error.js';
import type { BatchJob } from './batch-job.js';
import { entriesFor, isError, MISSING } from './entries.js';
import type { MemberOptions } from './member-options.js';

/** A worker that judges each member of a batch by itself, and retries only those that need it. */
export class BatchWorker<T> extends Worker<T[]> {
  declare job: BatchJob<T>;
  /** The different failures of the latest attempt, the most telling first. */
  #failures: Feedback[] = [];
  #wasCalled = false;
  /** Whether the latest attempt did not fail all its members. */
  #hasServed = false;

  /** A breaker and `adaptive` must not hold one half's failures against the next. */
  get part(): object | undefined {
    return (this.job as BatchJob<T> | undefined)?.part;
  }

  override dispose(): void {
    const job = this.job as BatchJob<T> | undefined;
    job?.halves.splice(0);
    super.dispose();
    job?.deliverEach(job.isSettled ? job.pending.keys() : job.finished(), (outcome) =>
      this.run.store(outcome),
    );
  }

  override start(): void {
    this.#wasCalled = true;
    super.start();
  }

  /** Whether the members get no further call. */
  protected get isStopped(): boolean {
    return this.run.isStopped;
  }

  protected override conclude(ok: boolean, result: unknown): void {
    const { job } = this;
    try {
      this.record(ok, result);
    } catch (error) {
      return this.reject(error);
    }
    super.conclude(this.#failures.length === 0, job.lead);
  }

  /** Notes what an attempt means for each of its members. */
  protected record(ok: boolean, result: unknown): void {
    const { job } = this;
    const wasCalled = this.#wasCalled;
    this.#wasCalled = this.#hasServed = false;
    this.#failures = this.#rank(ok ? this.#noteEntries(job, result) : new Set([result]));
    job.lead = this.#failures[0]?.reason;
    if (ok) return;
    for (const member of job.pending.keys()) job.note(member, false, result, this.attempts);
    // A queue's gate can fail an attempt too, which says nothing about the members.
    if (wasCalled && job.pending.size > 1 && !this.isStopped) this.#splitIfAsked(job, result);
  }

  protected override report(feedback: Feedback): AmendedFeedback {
    // A server that served some members is up, whatever it said of the others.
    const reported = super.report({ ...feedback, ok: this.#hasServed });
    // A wait that is too long ends the retries of its own members only.
    this.#failures = this.#failures.filter(
      ({ retryAfterMs }) => retryAfterMs <= (reported.maxWaitMs ?? 0),
    );
    const { retryAfterMs, overload } = this.#failures[0] ?? reported;
    return { ...reported, retryAfterMs, overload };
  }

  protected override shouldRetry(retry: Retry): Observable<boolean> {
    const { job } = this;
    const inTime = new Set(this.#failures.splice(0).map(({ reason }) => reason));
    this.#deliverNow(job, job.finished());
    const membersByReason = new Map<unknown, Job<T>[]>();
    for (const [member, outcome] of job.pending) {
      const { reason } = outcome as { reason: unknown };
      if (!membersByReason.get(reason)?.push(member)) membersByReason.set(reason, [member]);
    }
    return from(membersByReason).pipe(
      mergeMap(([reason, members]) =>
        this.#sift(job, members, () => inTime.has(reason) && super.shouldRetry(retry, reason)),
      ),
      concatWith(defer(() => of(this.#narrowToPending(job)))),
    );
  }

  protected override settled(ok: boolean, result: unknown): void {
    const { job } = this;
    this.#failures = [];
    this.#wasCalled = false;
    if (job.halves.length === 0) return super.settled(ok, result);
    // The job keeps its worker and its key until the last half has settled.
    this.ref();
    super.settled(ok, result);
    this.run.advance();
    this.#sendNextHalf(job);
  }

  get #options(): MemberOptions<never> {
    return this.run.settings as MemberOptions<never>;
  }

  /** Gives each member its entry, and returns those that are failures. */
  #noteEntries(job: BatchJob<T>, result: unknown): Set<unknown> {
    const entries = entriesFor(job.item, result, this.run.settings.name, this.#options.itemOf);
    const reasons = new Set<unknown>();
    let position = 0;
    for (const member of job.pending.keys()) {
      const entry = entries[position++];
      const hasFailed = isError(entry);
      if (hasFailed) reasons.add(entry);
      else this.#hasServed = true;
      if (entry === MISSING) job.noteHopeless(member, new MissingError(member.item), this.attempts);
      else job.note(member, !hasFailed, entry, this.attempts);
    }
    return reasons;
  }

  /** A split leaves no member pending. So the limits hear of the failure, but there is no retry. */
  #splitIfAsked(job: BatchJob<T>, reason: unknown): void {
    const { attempts, failures } = this;
    const { splitWhen } = this.#options;
    const label = `${this.run.settings.name}: the result of splitWhen`;
    try {
      if (!atOnce(splitWhen?.(reason), label)) return;
      job.split({ attempts, failures, lastReason: reason });
    } catch (error) {
      for (const member of job.pending.keys()) job.noteHopeless(member, error, attempts);
      if (error === reason) return;
    }
    // Nobody can read the response of a failure that is not the outcome.
    releaseBody(reason);
  }

  #sendNextHalf(job: BatchJob<T>): void {
    const history = job.takeHalf();
    if (!history) return this.unref();
    this.begin();
    Object.assign(this, history);
    this.item = job.narrow();
    const failure = this.isStopped
      ? { reason: history.lastReason }
      : this.readCostAndPriority(job.item);
    if (failure) this.reject(failure.reason);
    else this.enter();
  }

  /** Delivers `members`, which failed for one reason, unless `when` says to retry them. */
  #sift(job: BatchJob<T>, members: Job<T>[], when: () => unknown): Observable<never> {
    return new Observable((subscriber) => {
      const call = new Call({
        work: when,
        ended: (ok, answer) => {
          if (!ok) for (const member of members) job.note(member, false, answer, this.attempts);
          if (!ok || !answer) this.#deliverNow(job, members);
          subscriber.complete();
        },
      });
      subscriber.add(() => call.cancel());
      call.run();
    });
  }

  /** Makes the next attempt one for the members that are left, and returns whether there are any. */
  #narrowToPending(job: BatchJob<T>): boolean {
    if (job.pending.size === 0) return false;
    this.item = job.narrow();
    const failure = this.readCostAndPriority(job.item);
    if (failure) throw failure.reason;
    return true;
  }

  #deliverNow(job: BatchJob<T>, members: Job<T>[]): void {
    this.ref();
    job.deliverEach(members, this.deliver);
    this.unref();
    this.run.advance();
  }

  /** What is worth retrying comes first; among those the longest wait, and then a "slow down". */
  #rank(reasons: Set<unknown>): Feedback[] {
    const { retry, scheduler } = this.policy;
    const isHopeful = ({ overload, reason }: Feedback): number =>
      +(!!overload || isRetryable(reason));
    return [...reasons]
      .map((reason) => readFailure(reason, retry, scheduler.now()))
      .sort(
        (a, b) =>
          isHopeful(b) - isHopeful(a) ||
          b.retryAfterMs - a.retryAfterMs ||
          +!!b.overload - +!!a.overload,
      );
  }
}
