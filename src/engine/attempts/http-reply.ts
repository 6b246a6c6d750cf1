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

/** A header's text, or '' if there is none. `name` is in lower case. */
export function headerOf(reason: unknown, name: string): string {
  const read = ({ xhr, response, $response, headers }: Failure): string => {
    headers ??= (response ?? $response)?.headers ?? {};
    const key = Object.keys(headers).find((key) => key.toLowerCase() === name) ?? name;
    // For `ajax`, `response` is the body, which must not be taken for the reply.
    const value = xhr ? xhr.getResponseHeader(name) : (headers.get?.(name) ?? headers[key]);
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
