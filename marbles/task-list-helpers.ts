import { distinctUntilChanged, map } from 'rxjs';
import { TaskList } from '../src';
import { after, record } from './helpers';

const LETTERS = {
  waiting: 'w',
  running: 'r',
  retrying: 'b',
  fulfilled: 'f',
  rejected: 'x',
  cancelled: 'c',
};

/** One row's status as a letter: `b` is for backing off, and `0` for no such row. */
export const statusOf = (list, id = 0) =>
  list.state$.pipe(
    map(({ rows }) => LETTERS[rows.find((row) => row.id === id)?.status] ?? '0'),
    distinctUntilChanged(),
  );
export const stateOf = (list) => {
  const { values, subscription } = record(list.state$);
  subscription.unsubscribe();
  return values[0];
};
export const statuses = (list) =>
  stateOf(list)
    .rows.map(({ status }) => LETTERS[status])
    .join('');
export const listOf = (task, options = {}) => new TaskList(task, { throttleMs: 0, ...options });
export const backoff = (delayMs: number, retries = 1) => ({ retries, delayMs, jitter: false });
export const slow = (item) => after(10, item);
