import type { TaskRow } from './types.js';

/** A row's next status, with what belongs to that status alone. */
export type RowChange<R> = { attempts?: number; fraction?: number } & (
  | { status: 'waiting' | 'running' | 'cancelled' }
  | { status: 'retrying'; retryAt: number }
  | { status: 'fulfilled'; value: R }
  | { status: 'rejected'; reason: unknown }
);

export function waitingRow<T, R>(id: number, item: T): TaskRow<T, R> {
  return changedRow({ id, item, attempts: 0, fraction: 0 }, { status: 'waiting' });
}

/** Rows are never modified, so that a view can tell by identity which ones changed. */
export function changedRow<T, R>(
  { id, item, attempts, fraction }: Pick<TaskRow<T>, 'id' | 'item' | 'attempts' | 'fraction'>,
  change: RowChange<R>,
): TaskRow<T, R> {
  return {
    id,
    item,
    status: change.status,
    attempts: change.attempts ?? attempts,
    fraction: change.fraction ?? fraction,
    value: 'value' in change ? change.value : undefined,
    reason: 'reason' in change ? change.reason : undefined,
    retryAt: 'retryAt' in change ? change.retryAt : undefined,
  } as TaskRow<T, R>;
}

export function isUnfinished({ status }: TaskRow<unknown>): boolean {
  return status === 'waiting' || status === 'running' || status === 'retrying';
}

/** How much of a row counts as done, from 0 to 1. */
export function shareDone({ status, fraction }: TaskRow<unknown>): number {
  return status === 'rejected' ? 1 : fraction;
}
