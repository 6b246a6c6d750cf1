import type { Job } from './job';
import type { World } from './world';

/** One attempt of a job, and its number among all that the queue has started. */
export interface Start {
  job: Job;
  attempt: number;
  number: number;
  /** The circuits that were open as it started. */
  probes: Circuit[];
}

export const isUnderWay = ({ job, attempt }: Start) =>
  job.attempts === attempt && (job.phase === 'running' || job.phase === 'accept');

/** The state that the breaker must be in, for the whole queue or for one key. */
export class Circuit {
  /** For each failure in a row, the first attempt to start after its task first failed. */
  failures: number[] = [];
  latestAnswered = -1;
  /** From the opening until the next answer that is no outage. */
  outage?: { giveUpAt: number; restsUntil: number; failedProbes: number };
  /** The latest probe, and the end of the rest that began with it. */
  #probe?: { start: Start; restsUntil: number };

  constructor(
    readonly world: World,
    readonly options: { restMs; maxRestMs; giveUpMs },
  ) {}

  get isOpen() {
    return !!this.outage && this.world.now < this.outage.giveUpAt;
  }

  get standsAside() {
    return !!this.outage && !this.isOpen;
  }

  get isBlocking() {
    return this.isOpen && this.world.now < this.#restsUntil;
  }

  /** Nobody knows how long a probe will take. */
  get blocksUntil() {
    return this.#isProbing ? undefined : Math.min(this.#restsUntil, this.outage!.giveUpAt);
  }

  started(start: Start) {
    if (!this.isOpen) return;
    start.probes.push(this);
    this.#probe = { start, restsUntil: this.world.now + this.#restMs };
  }

  /** Returns whether the answer ends an outage in which a probe has failed. */
  answered({ number, probes }: Start, isDecisive = false) {
    this.latestAnswered = Math.max(this.latestAnswered, number);
    const isNews = probes.includes(this) || this.failures.every((since) => since <= number);
    if (this.isOpen && !isNews && !isDecisive) return false;
    const wasOutage = !!this.outage?.failedProbes;
    this.close();
    return wasOutage;
  }

  probeFailed(start: Start) {
    if (!this.isOpen) return;
    this.outage!.failedProbes++;
    if (this.#probe?.start === start) this.openFor(this.#restMs);
  }

  open() {
    if (!this.isOpen) this.openFor(this.#restMs);
  }

  openFor(ms: number) {
    const { now } = this.world;
    this.outage ??= { giveUpAt: now + this.options.giveUpMs, restsUntil: now, failedProbes: 0 };
    this.outage.restsUntil = Math.max(this.outage.restsUntil, now + ms);
  }

  close() {
    this.failures = [];
    this.outage = this.#probe = undefined;
  }

  get #isProbing() {
    return !!this.#probe && isUnderWay(this.#probe.start);
  }

  get #restsUntil() {
    return Math.max(this.outage!.restsUntil, this.#isProbing ? this.#probe!.restsUntil : 0);
  }

  get #restMs() {
    const { restMs, maxRestMs } = this.options;
    return Math.min(restMs * 2 ** (this.outage?.failedProbes ?? 0), maxRestMs);
  }
}
