import { noop } from 'rxjs';

/** The members by which HTTP clients show a server's reply, or a failure to get one. */
interface Failure {
  name?: string;
  message?: string;
  code?: string;
  type?: string;
  cause?: Failure;
  /** What `accept` turned down. */
  value?: Failure;
  status?: unknown;
  statusCode?: unknown;
  headers?: Record<string, unknown> & { get?: (name: string) => unknown };
  xhr?: { getResponseHeader(name: string): unknown };
  response?: Failure;
  body?: unknown;
  data?: unknown;
  $metadata?: { httpStatusCode?: unknown };
  $response?: Failure;
  $retryable?: { throttling?: boolean };
}

/** A web stream or a Node stream. */
interface Body {
  getReader?: unknown;
  cancel(): Promise<void>;
  readableFlowing?: boolean | null;
  on(event: 'error', listener: () => void): { destroy(): void };
}

/** The first truthy answer of `read` for a reason or one of its causes. Never throws. */
export function findInCauses<T>(reason: unknown, read: (failure: Failure) => T): T | undefined {
  try {
    let failure = reason as Failure | undefined;
    // Causes can form a cycle.
    for (let depth = 0; failure && depth < 16; depth++) {
      const found = read(failure);
      if (found) return found;
      // By name, so that an error from a second copy of this package counts too.
      failure = failure.name === 'UnacceptedError' ? failure.value : failure.cause;
    }
  } catch {
    // Anything can be thrown, and what cannot be read says nothing.
  }
  return undefined;
}

const ownStatus = ({ status, statusCode, response, $metadata }: Failure): number | undefined =>
  [status, statusCode, response?.status, response?.statusCode, $metadata?.httpStatusCode].find(
    (candidate) => typeof candidate === 'number',
  );

/** The HTTP status that a reason carries, or 0. */
export function statusOf(reason: unknown): number {
  return findInCauses(reason, ownStatus) ?? 0;
}

/** A header's text, or '' if there is none. */
function headerOf(reason: unknown, name: string): string {
  const read = ({ xhr, response, $response, headers }: Failure): string => {
    headers ??= (response ?? $response)?.headers;
    // For `ajax`, `response` is the body, which must not be taken for the reply.
    const value = xhr ? xhr.getResponseHeader(name) : (headers?.get?.(name) ?? headers?.[name]);
    return `${(value as string | undefined) ?? ''}`;
  };
  return findInCauses(reason, read) ?? '';
}

/** The errors that the AWS SDK counts as throttling, most of which come with a 400. */
const AWS_THROTTLING =
  /Throttl|^(Bandwidth|Request)?LimitExceeded|ThroughputExceeded|PriorRequest|TransactionInProgress|SlowDown|TooManyRequests/;

/** Whether the server said "slow down". */
export function isOverloaded(reason: unknown): boolean {
  const status = statusOf(reason);
  return !!(
    [429, 503, 529].includes(status) ||
    // GitHub
    (status === 403 &&
      (headerOf(reason, 'retry-after') || headerOf(reason, 'x-ratelimit-remaining') === '0')) ||
    findInCauses(reason, ({ name = '', code, $metadata, $retryable }) =>
      $metadata
        ? $retryable?.throttling || AWS_THROTTLING.test(name)
        : status === 400 && code === 'rate_limit',
    )
  );
}

/** The wait that a reason's headers ask for, or 0 if there is none to read. */
export function retryAfterMs(reason: unknown, now: number): number {
  // The server's times are on the server's clock.
  const sentAt = parseHttpDate(headerOf(reason, 'date'), now) || now;
  // A header that was sent twice arrives joined by a comma, which a date also holds.
  const read = (name: string, toMs: (amount: number, text: string) => number): number[] =>
    headerOf(reason, name)
      .split(/,(?! \d+[ -]\w)/)
      .map((text) => toMs(/^\s*[\d.]+\s*$/.test(text) ? +text : NaN, text.trim()))
      .filter((ms) => !isNaN(ms));
  // Many servers tell the quota's reset in every reply. It is a wait only once the quota is spent.
  const readReset = (prefix: string): number[] =>
    isOverloaded(reason) && !(+headerOf(reason, prefix + 'ratelimit-remaining') > 0)
      ? read(prefix + 'ratelimit-reset', (amount) =>
          // Seconds from now, or a Unix time in seconds, or one in milliseconds.
          amount < 1e8 ? amount * 1000 : (amount < 1e11 ? amount * 1000 : amount) - sentAt,
        )
      : [];
  const waits = [
    read('retry-after-ms', (ms) => ms),
    read('x-ms-retry-after-ms', (ms) => ms),
    read('retry-after', (seconds, text) =>
      isNaN(seconds) ? parseHttpDate(text, now) - sentAt : seconds * 1000,
    ),
    readReset(''),
    readReset('x-'),
  ];
  return Math.max(0, ...(waits.find((found) => found.length) ?? []));
}

/** `Date.parse` alone would find a date in "-5", and read the form without a zone as local time. */
function parseHttpDate(text: string, now: number): number {
  // RFC 9110: a two-digit year is at most fifty years ahead.
  const latest = new Date(now).getUTCFullYear() + 50;
  const withFullYear = text.replace(
    /-(\w+)-(\d\d) /,
    (_, month: string, year: string) => ` ${month} ${latest - ((latest - +year) % 100)} `,
  );
  return /:\d\d (GMT|\d{4})$/.test(text) ? Date.parse(withFullYear.replace(/\d$/, '$& GMT')) : NaN;
}

/** Gives up the unread body of a reason's response, which would hold its connection. */
export function releaseBody(reason: unknown): void {
  findInCauses(reason, (failure) => {
    if (!ownStatus(failure)) return;
    const reply = failure.response ?? failure;
    for (const body of [reply.body, reply.data, reply]) release(body as Body).catch(noop);
  });
}

/** Leaves alone a body that is being read, as by `onRetry`. */
async function release(body: Body | undefined): Promise<void> {
  // This rejects if the stream has a reader.
  if (body?.getReader) return body.cancel();
  // undici begins to read a microtask after it is asked to.
  await Promise.resolve();
  if (body?.readableFlowing === null) body.on('error', noop).destroy();
}
