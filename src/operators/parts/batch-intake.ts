import type { Subscription } from 'rxjs';
import { expectRejection } from '../../engine/attempts/call.js';
import type { Intake } from '../../engine/run/plan.js';
import type { Run } from '../../engine/run/run.js';

/** Gathers source values into arrays of up to `size`. */
export function batchIntake<T>(
  run: Run<T[]>,
  size: number,
  maxWaitMs: number | undefined,
): Intake<T, T[]> {
  let batch: T[] = [];
  let timer: Subscription | undefined;
  run.lifetime.add(() => timer?.unsubscribe());

  function handIn(): void {
    timer?.unsubscribe();
    if (batch.length > 0) run.add(batch);
    batch = [];
  }

  return {
    take(value) {
      expectRejection(value);
      batch.push(value);
      if (batch.length === size) {
        handIn();
      } else if (batch.length === 1 && maxWaitMs !== undefined) {
        timer = run.rules.scheduler.schedule(() => {
          handIn();
          run.advance();
        }, maxWaitMs);
      }
    },
    // The next array may fill while every slot is taken, so that it is ready when one frees.
    hasRoom: () => run.admission.line.hasRoom && run.admission.isFlowing(),
    close: handIn,
    // An array that could start as soon as it is complete is not waiting for the run.
    get waiting() {
      return run.hasRoom() ? 0 : batch.length;
    },
  };
}
