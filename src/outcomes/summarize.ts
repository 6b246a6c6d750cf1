import { asyncScheduler, defer, map, reduce, type OperatorFunction } from 'rxjs';
import type { Settled } from './settled.js';

/**
 * The counts of a finished run.
 *
 * @example
 * ```ts
 * const report = ({ fulfilled, total }: Summary) => `${fulfilled} of ${total} done`;
 * ```
 */
export interface Summary {
  /** How many outcomes there were. */
  total: number;
  /** How many of them had a value. */
  fulfilled: number;
  /** How many of them failed or were skipped. */
  rejected: number;
  /** Milliseconds from subscription to completion. */
  durationMs: number;
}

/**
 * Counts outcomes without keeping them, and emits one `Summary` at the end.
 *
 * @example
 * ```ts
 * const { rejected } = await lastValueFrom(from(files).pipe(sequential(upload), summarize()));
 * ```
 */
export function summarize(): OperatorFunction<Settled<unknown, unknown>, Summary> {
  return (source) =>
    defer(() => {
      const startedAt = asyncScheduler.now();
      return source.pipe(
        reduce(
          (counts, { status }) => {
            counts[status]++;
            return counts;
          },
          { fulfilled: 0, rejected: 0 },
        ),
        map((counts) => ({
          total: counts.fulfilled + counts.rejected,
          ...counts,
          durationMs: Math.max(0, asyncScheduler.now() - startedAt),
        })),
      );
    });
}
