import type { Subscription } from 'rxjs';
import type { Pace } from '../../engine/run/plan.js';
import type { Run } from '../../engine/run/run.js';

/** Lets items start `size` at a time, `delayMs` after the whole wave before has settled. */
export function waves<T>(run: Run<T>, size: number, delayMs: number): Pace {
  let waveEnd = size;
  let settled = 0;
  let isResting = false;
  let timer: Subscription | undefined;
  run.lifetime.add(() => timer?.unsubscribe());

  return {
    mayStart: (index) => index < waveEnd && !isResting,
    isDue: (index) => index < waveEnd,
    settled() {
      if (++settled < waveEnd) return;
      waveEnd += size;
      if (delayMs === 0 || run.lifetime.closed) return;
      isResting = true;
      timer = run.rules.scheduler.schedule(() => {
        isResting = false;
        run.advance();
      }, delayMs);
    },
  };
}
