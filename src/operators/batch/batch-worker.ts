import { concatWith, defer, from, mergeMap, Observable, of } from 'rxjs';
import { isObject, refuse } from '../../checks.js';
import { Call } from '../../engine/attempts/call.js';
import { isRetryable } from '../../engine/attempts/is-retryable.js';
import { readFailure, type Retry } from '../../engine/attempts/retry.js';
import type { Feedback, Judged } from '../../engine/limits/request.js';
import type { Job } from '../../engine/run/job.js';
import { Worker } from '../../engine/run/worker.js';
import type { BatchJob } from './batch-job.js';

/** A worker that judges each member of a batch by itself, and retries only those that need it. */
export class BatchWorker<T> extends Worker<T[]> {
  declare job: BatchJob<T>;
  /** The different failures of the latest attempt, the most telling first. */
  #failures: Feedback[] = [];

  override dispose(): void {
    const job = this.job as BatchJob<T> | undefined;
    super.dispose();
    job?.deliverEach(job.isSettled ? job.pending.keys() : succeeded(job), (outcome) =>
      this.run.store(outcome),
    );
  }

  protected override conclude(ok: boolean, result: unknown): void {
    const { job } = this;
    const reasons = new Set<unknown>();
    try {
      const entries = ok ? entriesIn(result, job.pending.size) : undefined;
      [...job.pending.keys()].forEach((member, position) => {
        const entry = entries ? entries[position] : result;
        const hasFailed = !ok || isError(entry);
        if (hasFailed) reasons.add(entry);
        job.note(member, !hasFailed, entry, this.attempts);
      });
      this.#failures = this.#rank(reasons);
      job.lead = this.#failures[0]?.reason;
    } catch (error) {
      return this.reject(error);
    }
    super.conclude(reasons.size === 0, job.lead);
  }

  protected override report(feedback: Feedback): Judged {
    // A server that served some members is up, whatever it said of the others.
    const reported = super.report({ ...feedback, ok: succeeded(this.job).length > 0 });
    // A wait that is too long ends the retries of its own members only.
    this.#failures = this.#failures.filter(({ askedMs }) => askedMs <= (reported.maxWaitMs ?? 0));
    const { askedMs, overload } = this.#failures[0] ?? reported;
    return { ...reported, askedMs, overload };
  }

  protected override shouldRetry(retry: Retry): Observable<boolean> {
    const { job } = this;
    const inTime = new Set(this.#failures.splice(0).map(({ reason }) => reason));
    this.#deliverNow(job, succeeded(job));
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
    this.#failures = [];
    super.settled(ok, result);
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
    this.item = job.item = [...job.pending.keys()].map(({ item }) => item);
    const failure = this.readCostAndPriority(job.item);
    if (failure) throw failure.reason;
    return true;
  }

  #deliverNow(job: BatchJob<T>, members: Job<T>[]): void {
    this.addHold();
    job.deliverEach(members, this.deliver);
    this.releaseHold();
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
          isHopeful(b) - isHopeful(a) || b.askedMs - a.askedMs || +!!b.overload - +!!a.overload,
      );
  }
}

function succeeded<T>({ pending }: BatchJob<T>): Job<T>[] {
  return [...pending.keys()].filter((member) => pending.get(member)?.status === 'fulfilled');
}

function entriesIn(result: unknown, length: number): unknown[] {
  const label = 'batchedEach: the result of task';
  const expected = `an array of length ${length}, like its batch`;
  if (!Array.isArray(result)) refuse(result, label, expected);
  if (result.length === length) return result;
  throw new TypeError(`${label} must be ${expected}; got one of length ${result.length}`);
}

function isError(value: unknown): boolean {
  return (
    value instanceof Error ||
    // An error from another realm, such as a test runner's sandbox.
    Object.prototype.toString.call(value) === '[object Error]' ||
    // Angular's only looks like an `Error`.
    (isObject(value) && value.name === 'HttpErrorResponse')
  );
}
