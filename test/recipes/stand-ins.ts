import { defer, finalize } from 'rxjs';
import { now, sleep } from '../support/mock-time';
import { upTo } from '../support/promises';
import { runSection } from '../support/samples';

export const usersUpTo = (count) => upTo(count).map((id) => ({ id }));
export const idsOf = (users) => users.map(({ id }) => id);
export const queryOf = (url) => new URL(url, 'http://127.0.0.1').searchParams;

/** Takes `ms` for each call, and notes when the calls began and how many were open at once. */
export function slow(ms, answer = (item, _call?) => item) {
  const task = async (item) => {
    const call = task.calls.push({ item, at: now() });
    task.peak = Math.max(task.peak, ++task.open);
    await sleep(typeof ms === 'function' ? ms(item) : ms);
    task.open--;
    return answer(item, call);
  };
  return Object.assign(task, { calls: [], open: 0, peak: 0 });
}

/** An HTTP client whose `post` is `task`, and which counts the requests that are subscribed. */
export function httpOf(task) {
  const http = {
    open: 0,
    post: (_url, body) => defer(() => (http.open++, task(body))).pipe(finalize(() => http.open--)),
  };
  return http;
}

/** Pages of `size` users, by offset. */
export const pagesOf = (count, size) =>
  slow(10, (offset) => ({
    items: usersUpTo(count).slice(offset, offset + size),
    next: offset + size < count ? offset + size : null,
  }));

/** The manual's own `getJson`, on the given `fetch` or else the real one. */
export const withGetJson = async (given) => ({
  ...(await runSection('docs/samples.md', 'getJson', given)),
  ...given,
});

export const statuses = (outcomes) => outcomes.map(({ status, reason }) => reason?.name ?? status);
export const times = (count, value) => Array(count).fill(value);
