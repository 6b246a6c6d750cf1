import { UnacceptedError } from '../../outcomes/errors.js';

/** The members by which fetch, Angular, RxJS `ajax` and axios each show a server's reply. */
interface Reply {
  status?: unknown;
  headers?: { get?: (name: string) => unknown; 'retry-after'?: unknown };
  xhr?: { getResponseHeader?: (name: string) => unknown };
  response?: Reply;
}

function replyIn(reason: unknown): Reply | undefined {
  return (reason instanceof UnacceptedError ? reason.value : reason) as Reply | undefined;
}

/** The HTTP status that a reason carries, or 0. */
export function statusOf(reason: unknown): number {
  const reply = replyIn(reason);
  const status = reply?.status ?? reply?.response?.status;
  return typeof status === 'number' ? status : 0;
}

/** Whether the server said that it has too much to do. */
export function isOverloaded(reason: unknown): boolean {
  const status = statusOf(reason);
  return status === 429 || status === 503;
}

/** The wait that a reason's `Retry-After` header asks for, or 0 if there is none to read. */
export function retryAfterMs(reason: unknown, now: number): number {
  const reply = replyIn(reason);
  const headers = reply?.headers ?? reply?.response?.headers;
  const header =
    reply?.xhr?.getResponseHeader?.('retry-after') ??
    headers?.get?.('retry-after') ??
    headers?.['retry-after'];
  const text = String(header).trim();
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  return Math.max(0, parseHttpDate(text, now) - now) || 0;
}

const DAY_FIRST =
  /^\w+, (?<day>\d\d?)[ -](?<month>\w{3})[ -](?<year>\d\d|\d{4}) (?<time>\S{8}) GMT$/;
const MONTH_FIRST = /^\w{3} (?<month>\w{3}) +(?<day>\d\d?) (?<time>\S{8}) (?<year>\d{4})$/;

/** `Date.parse` alone would find a date in "-5", and read the form without a zone as local time. */
function parseHttpDate(text: string, now: number): number {
  const parts = (DAY_FIRST.exec(text) ?? MONTH_FIRST.exec(text))?.groups;
  if (!parts) return NaN;
  let year = Number(parts.year);
  if (year < 100) {
    // RFC 9110: a two-digit year is at most fifty years ahead.
    const latest = new Date(now).getUTCFullYear() + 50;
    year = latest - ((latest - year) % 100);
  }
  return Date.parse(`${parts.day} ${parts.month} ${year} ${parts.time} GMT`);
}
