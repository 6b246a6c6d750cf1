// What every contestant shares: the HTTP call, and the waits between retries.
import { lastValueFrom, filter, map, toArray } from 'rxjs';
import { isFulfilled } from 'rxjs-bulk';

export const OURS = 'rxjs-bulk';

/** The default backoff of rxjs-bulk. The peers are given waits of the same mean length. */
export const RETRY = { retries: 10, delayMs: 250, maxDelayMs: 60_000 };

export async function request(url, init) {
  const response = await fetch(url, init);
  const body = await response.json();
  if (response.ok) return body;
  const { status, headers } = response;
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
