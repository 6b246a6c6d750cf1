import { asyncScheduler, defer, map, startWith, type OperatorFunction } from 'rxjs';
import { count, shape } from '../checks.js';
import type { Settled } from './settled.js';

/**
 * How far a run has come. What cannot be known yet is `undefined`.
 *
 * @example
 * ```ts
 * const percent = ({ fraction = 0 }: Progress) => `${Math.round(fraction * 100)}%`;
 * ```
 */
export interface Progress<S = Settled<unknown, unknown>> {
  /** How many outcomes there have been. */
  settled: number;
  /** How many of them had a value. */
  fulfilled: number;
  /** How many of them failed or were skipped. */
  rejected: number;
  /** The `total` option. */
  total: number | undefined;
  /** `settled / total`, from 0 to 1. */
  fraction: number | undefined;
  /** Outcomes per second, averaged since subscription. */
  perSecond: number | undefined;
  /** Milliseconds left at that rate. */
  etaMs: number | undefined;
  /** The outcome that caused this report; `undefined` in the first one. */
  outcome: S | undefined;
}

/**
 * Options of `progress`.
 *
 * @example
 * ```ts
 * const options: ProgressOptions = { total: files.length };
 * ```
 */
export interface ProgressOptions {
  /** How many outcomes to expect, from 0. Without it there is no `fraction` and no `etaMs`. */
  total?: number | undefined;
}

/**
 * Emits a `Progress` on subscription and after each outcome. Give the work operator `ordered: false`,
 * or the progress stands still for as long as an early item is slow.
 *
 * @example
 * ```ts
 * from(files)
 *   .pipe(settleAll(upload, { concurrency: 4, ordered: false }), progress({ total: files.length }))
 *   .subscribe(({ fraction, etaMs }) => console.log(fraction, etaMs));
 * ```
 */
export function progress<S extends Settled<unknown, unknown>>(
  options: ProgressOptions = {},
): OperatorFunction<S, Progress<S>> {
  shape({ total: count(0) })(options, 'progress: options');
  const { total } = options;

  return (source) =>
    defer(() => {
      const startedAt = asyncScheduler.now();
      const counts = { fulfilled: 0, rejected: 0 };
      return source.pipe(
        startWith(undefined),
        map((outcome) => {
          if (outcome) counts[outcome.status]++;
          const settled = counts.fulfilled + counts.rejected;
          const elapsedMs = asyncScheduler.now() - startedAt;
          return { settled, ...counts, total, ...estimate(settled, total, elapsedMs), outcome };
        }),
      );
    });
}

function estimate(
  settled: number,
  total: number | undefined,
  elapsedMs: number,
): Pick<Progress, 'fraction' | 'perSecond' | 'etaMs'> {
  const perSecond = settled > 0 && elapsedMs > 0 ? (settled * 1000) / elapsedMs : undefined;
  if (total === undefined) return { fraction: undefined, perSecond, etaMs: undefined };
  if (settled >= total) return { fraction: 1, perSecond, etaMs: 0 };
  const etaMs = perSecond && ((total - settled) * elapsedMs) / settled;
  return { fraction: settled / total, perSecond, etaMs };
}
