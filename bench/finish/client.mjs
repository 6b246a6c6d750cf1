// What every contestant shares: the HTTP call, and the waits between retries.
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { filter, lastValueFrom, map, toArray } from 'rxjs';
import { isFulfilled } from 'rxjs-bulk';

export const OURS = 'rxjs-bulk';

/** The default backoff of rxjs-bulk. The peers are given waits of the same mean length. */
export const RETRY = { retries: 10, delayMs: 250, maxDelayMs: 60_000 };

/** Not `fetch`, which takes several times the CPU of `node:http` and so would blur the comparison. */
export async function request(url, { body, ...options } = {}) {
  const response = await new Promise((resolve, reject) => {
    http.request(url, options, resolve).on('error', reject).end(body);
  });
  const { statusCode: status, headers } = response;
  const value = await json(response);
  if (status === 200) return value;
  throw Object.assign(new Error(`HTTP ${status}`), { status, headers });
}

/** The values of the outcomes that were fulfilled. */
export const fulfilled = (outcomes$) =>
  lastValueFrom(
    outcomes$.pipe(
      filter(isFulfilled),
      map(({ value }) => value),
      toArray(),
    ),
  );
