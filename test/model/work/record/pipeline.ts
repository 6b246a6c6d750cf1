import { inTurn } from '../../arbitraries';
import type { PipelineSpec } from '../scenario';
import { Job } from './job';
import { rejected, SKIPPED } from './results';
import type { World } from './world';

/** A page of `pagedBatch` that has been fetched. */
export interface Page {
  jobs: Job[];
  onPage?: 'called' | 'done';
}

/** What is known of one subscription to a work operator. */
export class Pipeline {
  readonly jobs: Job[] = [];
  readonly pages: Page[] = [];
  /** The latest page fetch. */
  fetch?: Job = undefined;
  readonly usesQueue: boolean;
  /** The options that not every operator has, where they apply. */
  readonly adaptive: PipelineSpec['adaptive'];
  readonly limitChanges: boolean;
  limit: number;
  /** Source values that are not part of a job yet. */
  batch: number[] = [];
  /** How many of the scenario's items the source has yet to give. */
  unread: number;
  wasPushed = false;
  sourceIsOver = false;
  /** How many outcomes the operator after it has not finished with. */
  consumerLoad = 0;
  isStopped = false;
  isCancelled = false;
  isUnsubscribed = false;
  /** Whether `maxQueued` may have been passed. That is only seen for certain in the ending. */
  mayOverflow = false;
  /** The stream must end with one of these, if there is any. */
  errors: string[] = [];
  ending?: string = undefined;

  constructor(
    readonly world: World,
    readonly name: string,
    readonly spec: PipelineSpec,
  ) {
    const { operator, size, limit } = spec;
    const isPool = ['settleAll', 'pagedBatch', 'batched'].includes(operator);
    this.usesQueue = spec.usesQueue && !!world.scenario.queue;
    this.adaptive = isPool ? spec.adaptive : undefined;
    this.limitChanges = !!spec.limitChanges && !this.adaptive && (isPool || operator === 'inLanes');
    this.limit = { sequential: 1, delayedSequence: 1, chunkedParallel: size }[operator] ?? limit;
    this.unread = spec.items.length;
  }

  get weighs() {
    return this.spec.operator === 'batched' && this.spec.maxWeight !== undefined;
  }

  /** On a queue with `perKey`, the lower of the two concurrencies holds. */
  get #perKey() {
    const own = this.spec.perKey;
    const shared = this.usesQueue ? this.world.scenario.queue!.perKey : undefined;
    if (!shared) return own;
    const concurrency = Math.min(own?.concurrency ?? 1, shared.concurrency ?? 1);
    return { concurrency, rateLimit: own?.rateLimit };
  }

  get isLive() {
    return !this.isCancelled && !this.ending;
  }

  /** An array of `batched` behaves as its first member says. */
  specOf(item: number | number[]) {
    return inTurn(this.spec.items, firstOf(item));
  }

  jobOf(item: number | number[]) {
    const job = this.jobs.find((other) => firstOf(other.item!) === firstOf(item));
    this.world.expect(String(job?.item) === String(item), `${this.name} made up the item ${item}`);
    return job!;
  }

  add(item: number | number[], page?: number) {
    const { keyed, timeoutMs, retry, accept } = this.spec;
    const { key, cost, priority, attempts, breaks } = this.specOf(item);
    const isAsked = { key: keyed, cost: true, priority: this.usesQueue, weight: this.weighs }[
      breaks as string
    ];
    // An item that fails before it has a key does not wait for one.
    const hasKey = keyed && !(isAsked && (breaks === 'key' || breaks === 'weight'));
    const job = new Job(this.world, {
      name: `${this.name}[${item}]`,
      pipeline: this,
      index: this.jobs.length,
      item,
      page,
      cost,
      priority,
      script: attempts,
      timeoutMs,
      retry,
      hasAccept: !!accept,
      key: hasKey ? key : undefined,
      perKey: hasKey ? this.#perKey : undefined,
      doom: isAsked ? rejected(`broken ${breaks}`) : undefined,
    });
    this.jobs.push(job);
    if (this.isStopped) skip(job);
    if (this.isCancelled) job.cancel();
    return job;
  }

  /** A graceful stop. With an error, the stream ends in that. */
  stop(error?: string) {
    if (!this.isLive) return;
    if (error) this.errors.push(error);
    this.isStopped = true;
    this.fetch?.cancel();
    for (const job of this.jobs) {
      if (job.isNew) skip(job);
      else if (job.mayLackSlot) job.alternatives.add(rejected(job.lastFailure!.label));
      else if (job.phase === 'waiting' || job.isDeliberating) job.giveUp();
    }
  }

  /** With an error, the stream ends in that. Without, it was unsubscribed. */
  cancel(error?: string) {
    this.isUnsubscribed ||= !error;
    if (!this.isLive) return;
    if (error) this.errors = [error];
    this.isCancelled = true;
    this.fetch?.cancel();
    for (const job of this.jobs) job.cancel();
  }
}

const firstOf = (item: number | number[]) => (Array.isArray(item) ? item[0] : item);

function skip(job: Job) {
  job.expected = SKIPPED;
  job.enter('settled');
}
