import { findInCauses, isOverloaded, statusOf } from '../../engine/attempts/http-reply.js';

/** The `code` of a connection that failed or timed out. */
const NETWORK_CODES = new Set([
  // Node
  'EAI_AGAIN',
  'ECONNABORTED',
  'ECONNREFUSED',
  'ECONNRESET',
  'EHOSTDOWN',
  'EHOSTUNREACH',
  'ENETDOWN',
  'ENETUNREACH',
  'ENOTFOUND',
  'EPIPE',
  'ETIMEDOUT',
  // undici
  'UND_ERR_SOCKET',
  // axios in a browser
  'ERR_NETWORK',
  // Bun
  'ConnectionClosed',
  'ConnectionRefused',
  'FailedToOpenSocket',
]);

/** `fetch` rejects with a `TypeError`, as a bug does, so only the message tells them apart. */
const FETCH_MESSAGES = [
  // Chrome. A dynamic `import` that fails begins with the same words.
  /^Failed to fetch( \(.*\))?$/,
  /^network error$/,
  // Firefox
  /^NetworkError when attempting to fetch/,
  // Safari
  /^Load failed( \(.*\))?$/,
  /^The (Internet connection appears to be offline|network connection was lost)/,
  // React Native and the polyfills
  /^Network request (failed|timed out)$/,
  // Deno
  /^error sending request/,
  // Cloudflare Workers
  /^Network connection lost/,
];

/**
 * Whether a failure suggests that the server is away, rather than that something is wrong with one
 * item: a "slow down", a 408, 502 or 504, a timeout or a network failure.
 */
export function isOutage(reason: unknown): boolean {
  const status = statusOf(reason);
  if (isOverloaded(reason) || [408, 502, 504].includes(status)) return true;
  return (
    !!findInCauses(reason, ({ name = '' }) => /TimeoutError$/.test(name)) || isUnreachable(reason)
  );
}

/** Whether the network has failed, which unlike a reply or a timeout is hardly the item's doing. */
export function isUnreachable(reason: unknown): boolean {
  // A status does not settle it: Octokit makes up a 500, and a 200 can break off in its body.
  return !!findInCauses(reason, (failure) => {
    const { name = '', message = '', code = '', type, cause } = failure;
    if (NETWORK_CODES.has(code)) return true;
    if (type === 'StripeConnectionError') return true;
    if (name === 'HttpErrorResponse' || name === 'AjaxError') return failure.status === 0;
    if (name === 'AxiosError') return message === 'stream has been aborted';
    if (name !== 'TypeError') return false;
    // Node says this of a bad scheme or a redirect loop too, so its cause decides if it has one.
    if (message === 'fetch failed' || message === 'terminated') return !cause;
    return FETCH_MESSAGES.some((pattern) => pattern.test(message));
  });
}
