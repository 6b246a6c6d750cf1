import { Circuit, type Start } from './circuit';
import type { Job } from './job';
import type { Failure } from './results';
import type { World } from './world';

/** What a breaker changes for the task that failed. */
export interface Relief {
  /** The failure uses up no retry, and has no backoff. */
  isFree?: boolean;
  /** In place of the task's `maxDelayMs`. */
  maxWaitMs?: number;
}

/** Names the key whose server a job talks to, if `perKey` applies. */
export const serverOf = (job: Job) =>
  (job.usesQueue && (job.queueKey || job.operatorKey)) || undefined;

/** What the queue's breaker must make of each attempt. */
export class Breaker {
  readonly whole: Circuit;
  readonly keys = new Map<string, Circuit>();
  /** The jobs that have failed in a way that the breaker counts. */
  readonly failedJobs = new Set<Job>();
  /** How many attempts in a row have failed, whatever their keys. */
  failures = 0;
  #count = 0;
  readonly #starts = new Map<Job, Start>();
  readonly #failingSince = new Map<Job, number>();
  readonly #spared = new Set<Job>();

  constructor(
    readonly world: World,
    readonly options: { failures; restMs; maxRestMs; giveUpMs; when },
  ) {
    this.whole = new Circuit(world, options);
  }

  circuitOf(job: Job) {
    return this.keys.get(serverOf(job)!);
  }

  started(job: Job) {
    if (!job.usesQueue) return;
    const start = { job, attempt: job.attempts, number: this.#count++, probes: [] };
    this.#starts.set(job, start);
    this.whole.started(start);
    this.circuitOf(job)?.started(start);
  }

  succeeded(job: Job) {
    if (!job.usesQueue) return;
    const start = this.#starts.get(job)!;
    const ends = [
      this.circuitOf(job)?.answered(start),
      this.whole.answered(start, !!serverOf(job)),
    ];
    if (ends.some(Boolean)) this.#failingSince.clear();
    if (!this.whole.isOpen) this.failures = 0;
  }

  failed(job: Job, failure: Failure): Relief | undefined {
    const { kind, isOutage, isAtGate, waitMs = 0 } = failure;
    const { giveUpMs, when } = this.options;
    const standsAside = this.whole.standsAside || this.circuitOf(job)?.standsAside;
    if (!job.usesQueue || isAtGate || standsAside) return;

    if (waitMs > (job.retry?.maxDelayMs ?? Infinity) && waitMs <= giveUpMs) {
      // The wait of one key holds that key alone.
      if (serverOf(job)) return { maxWaitMs: waitMs };
      this.whole.openFor(waitMs);
      return { isFree: true, maxWaitMs: waitMs };
    }
    if (when ? kind !== when : !isOutage) return void this.succeeded(job);
    const start = this.#starts.get(job)!;
    for (const circuit of start.probes) circuit.probeFailed(start);
    const isSpared = this.#blame(job, failure);
    return { isFree: isSpared || start.probes.length > 0 };
  }

  /** Opens what the failure must open, and returns whether the job's last try is free. */
  #blame(job: Job, { isUnreachable }: Failure) {
    const { whole, options } = this;
    const server = serverOf(job);
    if (server && !this.keys.has(server)) this.keys.set(server, new Circuit(this.world, options));
    const circuit = this.circuitOf(job) ?? whole;
    // The whole queue counts the keys that fail, not their attempts.
    if (server && circuit.failures.length === 0) {
      if (whole.failures.push(this.#count) >= options.failures) whole.open();
    }
    const since = this.#failingSince.get(job) ?? this.#count;
    this.#failingSince.set(job, since);
    this.failedJobs.add(job);
    this.failures++;
    const inARow = circuit.failures.push(since);
    const isBadItem = since <= circuit.latestAnswered;
    if (isBadItem) return false;

    const isAllDown = since > whole.latestAnswered && this.failures >= options.failures;
    const isKeyDown = inARow >= options.failures && (isUnreachable || inARow > job.attempts);
    const isDown = isAllDown || isKeyDown;
    const mayBeSpared = job.kind === 'fetch' || (server && (isDown || isUnreachable));
    const isSpared = !!mayBeSpared && job.isOnLastRetry && !this.#spared.has(job);
    if (isSpared) this.#spared.add(job);
    if (isDown || isSpared) circuit.open();
    return isSpared;
  }
}
