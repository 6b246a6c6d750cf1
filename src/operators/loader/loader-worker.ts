import { of, type Observable, type Subscription } from 'rxjs';
import type { Retry } from '../../engine/attempts/retry.js';
import { cancelTogether } from '../../engine/teardown.js';
import { BatchWorker } from '../batch/batch-worker.js';
import type { LoadBatch } from './load-batch.js';

/** A worker that calls the task as its first caller, and cancels a call that nobody wants. */
export class LoaderWorker<T> extends BatchWorker<T> {
  declare job: LoadBatch<T>;

  override serve(job: LoadBatch<T>): void {
    job.onAbandoned = () => this.#abandon(job);
    super.serve(job);
  }

  owners(): Subscription[] {
    return this.job.subscribers();
  }

  override enter(): void {
    if (!this.isWaiting) return;
    // A batch can lose its last member while it has no worker.
    if (this.job.pending.size === 0) return this.reject(undefined);
    this.context = this.job.firstContext();
    super.enter();
  }

  override start(): void {
    const { job } = this;
    job.beginCall();
    job.firstContext().runInAsyncScope(() => super.start());
  }

  protected override get isStopped(): boolean {
    return this.job.isStopped;
  }

  protected override record(ok: boolean, result: unknown): void {
    const { job } = this;
    try {
      super.record(ok, result);
    } finally {
      job.endCall();
    }
  }

  protected override shouldRetry(retry: Retry): Observable<boolean> {
    return this.isStopped ? of(false) : super.shouldRetry(retry);
  }

  #abandon(job: LoadBatch<T>): void {
    // An attempt that is being judged ends by itself, as it has no member left to retry.
    if (job !== this.job || !(this.isWaiting || job.isInCall)) return;
    job.endCall();
    // More callers may leave in this tick, as when a whole table is destroyed.
    job.deferStarts(() => this.settled(false, undefined));
    cancelTogether(() => this.cancel());
    this.item = this.context = undefined;
  }
}
