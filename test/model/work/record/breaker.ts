import type { Job } from './job';
import type { Failure } from './results';
import type { World } from './world';

/** What a breaker changes for the task that failed. */
export interface Relief {
  /** The failure uses up no retry. */
  isFree?: boolean;
  restMs?: number;
  /** In place of the task's `maxDelayMs`. */
  maxWaitMs?: number;
}

/** The state that the queue's breaker must be in. */
export class Breaker {
  #failures = 0;
  /** From the opening until the next answer that is no outage. */
  #outage?: { giveUpAt: number; probeAt: number; rests: number };
  #probe?: { job: Job; attempt: number };

  constructor(
    readonly world: World,
    readonly options: { failures; restMs; maxRestMs; giveUpMs; when },
  ) {}

  get isBlocking() {
    return this.#isOpen && (this.#isProbing || this.world.now < this.#outage!.probeAt);
  }

  /** Nobody knows how long a probe will take. */
  get blocksUntil() {
    return this.#isProbing ? undefined : Math.min(this.#outage!.probeAt, this.#outage!.giveUpAt);
  }

  started(job: Job) {
    if (job.usesQueue && this.#isOpen) this.#probe = { job, attempt: job.attempts };
  }

  succeeded(job: Job) {
    if (job.usesQueue && !this.#isFromBefore(job)) this.#close();
  }

  failed(job: Job, { kind, isOutage, isAtGate, waitMs = 0 }: Failure): Relief | undefined {
    const { failures, restMs, maxRestMs, giveUpMs, when } = this.options;
    const standsAside = this.#outage && !this.#isOpen;
    if (!job.usesQueue || isAtGate || standsAside) return;

    if (waitMs > (job.retry?.maxDelayMs ?? Infinity) && waitMs <= giveUpMs) {
      // The wait of one key holds that key alone.
      if (job.operatorKey || job.queueKey) return { maxWaitMs: waitMs };
      this.#openFor(waitMs);
      return { isFree: true, maxWaitMs: waitMs };
    }
    if (this.#isFromBefore(job)) return;
    if (when ? kind !== when : !isOutage) return void this.#close();
    const wasProbe = this.#isOpen;
    if (!wasProbe && ++this.#failures < failures) return;
    const ms = Math.min(restMs * 2 ** (this.#outage?.rests ?? 0), maxRestMs);
    this.#openFor(ms);
    this.#outage!.rests++;
    return { isFree: wasProbe, restMs: ms };
  }

  get #isOpen() {
    return !!this.#outage && this.world.now < this.#outage.giveUpAt;
  }

  get #isProbing() {
    const { job, attempt } = this.#probe ?? {};
    return !!job && job.attempts === attempt && (job.phase === 'running' || job.phase === 'accept');
  }

  /** An attempt from before the opening says nothing about the server as it is now. */
  #isFromBefore(job: Job) {
    return this.#isOpen && !(this.#isProbing && this.#probe!.job === job);
  }

  #openFor(ms: number) {
    const { now } = this.world;
    this.#outage ??= { giveUpAt: now + this.options.giveUpMs, probeAt: now, rests: 0 };
    this.#outage.probeAt = Math.max(this.#outage.probeAt, now + ms);
  }

  #close() {
    this.#failures = 0;
    this.#outage = this.#probe = undefined;
  }
}
