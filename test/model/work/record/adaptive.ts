import type { Job } from './job';
import type { Failure } from './results';
import type { World } from './world';

const UP_MS = 120_000;
const FREE_REFUSALS = 20;

/** What each `adaptive` has seen: an operator's, named after it, and the queue's. */
export class Adaptives {
  readonly #succeededAt = new Map<string, number>();
  /** Those that have been told to slow down by a task without `perKey`. */
  readonly #slowed = new Set<string>();
  /** Those that watch each job's latest attempt. */
  readonly #watchers = new Map<Job, string[]>();
  readonly #free = new Map<string, number>();

  constructor(readonly world: World) {}

  started(job: Job) {
    this.#watchers.set(job, this.#over(job));
  }

  succeeded(job: Job) {
    for (const name of this.#watchers.get(job)!) this.#succeededAt.set(name, this.world.now);
  }

  /** Returns whether the failure uses up no retry. */
  failed(job: Job, { waitMs, isAtGate }: Failure) {
    if (waitMs === undefined || isAtGate) return false;
    const verdicts = this.#watchers.get(job)!.map((name) => {
      if (!this.#isKeyed(job, name)) this.#slowed.add(name);
      const tally = `${job.name} under ${name}`;
      const free = this.#free.get(tally) ?? 0;
      if (!job.retry?.retries || !this.#isUp(name) || free === FREE_REFUSALS) return false;
      this.#free.set(tally, free + 1);
      return true;
    });
    return verdicts.includes(true);
  }

  /** Whether the `adaptive` of that name may be spacing the job's starts. */
  mayPace(job: Job, name: string | undefined) {
    const governs = !!name && this.#over(job).includes(name);
    return governs && !this.#isKeyed(job, name) && this.#slowed.has(name) && this.#isUp(name);
  }

  /** Whether the job may be letting others go first, after a refusal. */
  mayRest(job: Job) {
    const wasRefused = job.lastFailure?.waitMs !== undefined && job.attempts > 1;
    return wasRefused && !!this.#watchers.get(job)?.some((name) => !this.#isKeyed(job, name));
  }

  #over({ pipeline, usesQueue }: Job) {
    const { scenario, resizedTo } = this.world;
    const isQueueAdaptive = usesQueue && scenario.queue?.adaptive && resizedTo === undefined;
    return [...(pipeline?.adaptive ? [pipeline.name] : []), ...(isQueueAdaptive ? ['queue'] : [])];
  }

  #isKeyed(job: Job, name: string) {
    return !!job.operatorKey || (name === 'queue' && !!this.world.scenario.queue!.perKey);
  }

  #isUp(name: string) {
    return this.world.now - (this.#succeededAt.get(name) ?? -Infinity) <= UP_MS;
  }
}
