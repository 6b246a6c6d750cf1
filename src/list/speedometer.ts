import type { Stopwatch } from './stopwatch.js';
import type { TaskRow } from './types.js';

/** How much of a row was done, at a time on the stopwatch. */
interface Report {
  readonly fraction: number;
  readonly atMs: number;
}

interface Attempt {
  readonly size: number;
  readonly startedAtMs: number;
  first?: Report;
  latest?: Report;
}

/** Measures a list's speed: the work that its attempts did, over the time on its stopwatch. */
export class Speedometer {
  readonly #stopwatch: Stopwatch;
  readonly #runningById = new Map<number, Attempt>();
  /** The work of the attempts that have ended, whatever became of their rows. */
  #endedWork = 0;

  constructor(stopwatch: Stopwatch) {
    this.#stopwatch = stopwatch;
  }

  /** Hears each change of a row. */
  record({ id, status, fraction }: TaskRow<unknown>, size: number): void {
    const attempt = this.#runningById.get(id);
    if (status === 'running') {
      if (attempt) this.#report(attempt, fraction);
      else this.#runningById.set(id, { size, startedAtMs: this.#stopwatch.elapsedMs });
    } else if (attempt) {
      this.#runningById.delete(id);
      this.#end(attempt, status === 'fulfilled');
    }
    this.#stopwatch.setRunningRows(this.#runningById.size);
  }

  /** The milliseconds that `work` would take, or `undefined` until there is a speed. */
  timeFor(work: number): number | undefined {
    let workDone = this.#endedWork;
    for (const attempt of this.#runningById.values()) workDone += reportedWork(attempt);
    const ms = (work * this.#stopwatch.elapsedMs) / workDone;
    return ms > 0 && ms < Infinity ? ms : undefined;
  }

  dispose(): void {
    this.#stopwatch.dispose();
  }

  #report(attempt: Attempt, fraction: number): void {
    const report = { fraction, atMs: this.#stopwatch.noteProgress() };
    // Reports that come together are one, as from a task that ticks off the parts sent earlier.
    if (!attempt.first || report.atMs <= attempt.first.atMs) attempt.first = report;
    attempt.latest = report;
  }

  #end(attempt: Attempt, isFulfilled: boolean): void {
    this.#endedWork += reportedWork(attempt);
    if (!isFulfilled) return;
    this.#endedWork += attempt.size * (1 - (attempt.latest?.fraction ?? 0));
    this.#stopwatch.noteProgress();
  }
}

/**
 * The first report may include what was done before the attempt, as when an upload resumes. So once
 * there is a second, the attempt is taken to have gone all along at its speed since the first.
 */
function reportedWork({ size, startedAtMs, first, latest }: Attempt): number {
  if (!first || !latest) return 0;
  if (latest === first) return size * first.fraction;
  const speed = (latest.fraction - first.fraction) / (latest.atMs - first.atMs);
  return size * Math.min(speed * (latest.atMs - startedAtMs), latest.fraction);
}
