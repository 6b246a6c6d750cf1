import type { LazySignal } from '../../engine/attempts/lazy-signal.js';
import { Job, type Outcome } from '../../engine/run/job.js';
import { Worker } from '../../engine/run/worker.js';

export const NO_LANE = -1;

/** A job whose outcome names its lane. */
export class LaneJob<T> extends Job<T> {
  lane = NO_LANE;

  protected override createOutcome(ok: boolean, result: unknown, attempts: number): Outcome {
    return Object.assign(super.createOutcome(ok, result, attempts), { lane: this.lane });
  }
}

/** A worker that tells the task its lane. */
export class LaneWorker<T> extends Worker<T> {
  protected override perform(signal: LazySignal): unknown {
    const { task } = this.run.settings;
    const { lane } = this.job as LaneJob<T>;
    return super.perform(signal, (item, context) => task(item, Object.assign(context, { lane })));
  }
}
