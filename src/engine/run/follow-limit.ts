import type { Observable } from 'rxjs';
import type { Check } from '../../checks.js';
import type { RunHandle } from './handle.js';

/** Applies each value of a limit that changes. Until the first one, it stands at 0. */
export function followLimit<T>(
  run: RunHandle<T>,
  limit$: Observable<number>,
  option: string,
  check: Check,
  apply: (value: number) => void,
): void {
  const label = `${run.settings.name}: ${option}`;
  let latest: number | undefined;
  const subscription = limit$.subscribe({
    next(value) {
      try {
        check(value, `${label} values`);
      } catch (error) {
        return run.abort(error);
      }
      apply((latest = value));
      run.advance();
    },
    error: (error: unknown) => run.abort(error),
    complete() {
      if (latest) return;
      const how = latest === 0 ? 'at 0' : 'with no value';
      run.abortIfItemsWait(
        new RangeError(`${label} completed ${how}, so waiting items can never start`),
      );
    },
  });
  run.addTeardown(subscription);
}
