import { headerOf, isOverloaded, statusOf } from './http-reply.js';

/** What a reply says about one of the server's limits. */
export interface Quota {
  /** How many requests are left, or `NaN` if it does not say. */
  readonly remaining: number;
  /** How long until there are more, at most: servers round it up. */
  readonly resetMs: number;
  /** Whether the reset was given as a time, which is rounded further than a wait. */
  readonly isTimestamp: boolean;
}

/** The wait that a reason's headers ask for, or 0 if there is none to read. */
export function retryAfterMs(reason: unknown, now: number): number {
  const waits = [
    valuesOf(reason, 'retry-after-ms').map(parseAmount),
    valuesOf(reason, 'x-ms-retry-after-ms').map(parseAmount),
    valuesOf(reason, 'retry-after').map((text) =>
      isNaN(+text) ? parseHttpDate(text, now) - sentAt(reason, now) : parseAmount(text) * 1000,
    ),
    // Many servers tell the quota's reset in every reply. It is a wait only once the quota is spent.
    ...readQuotas(reason, now, (remaining, resetMs) =>
      remaining > 0 || !isOverloaded(reason) ? NaN : resetMs,
    ),
  ].map((found) => found.filter((ms) => !isNaN(ms)));
  return Math.max(0, ...(waits.find((found) => found.length) ?? []));
}

/** The quotas that a task's value or failure states in full, one for each of the server's policies. */
export function quotasOf(reply: unknown, now: number): Quota[] {
  if (!statusOf(reply)) return [];
  const forms = readQuotas(reply, now, (remaining, resetMs, reset) => ({
    remaining,
    resetMs,
    isTimestamp: reset >= 1e8,
  })).map((quotas) => quotas.filter(({ remaining, resetMs }) => !isNaN(remaining + resetMs)));
  return forms.find((quotas) => quotas.length) ?? [];
}

/**
 * Gives a list for each form in which a server may state its quotas, the standard ones first. A figure
 * that cannot be read is `NaN`.
 */
function readQuotas<T>(
  reply: unknown,
  now: number,
  read: (remaining: number, resetMs: number, reset: number) => T,
): T[][] {
  const parse = (remaining?: string, reset?: string): T => {
    // Seconds from now, or a Unix time in seconds, or one in milliseconds.
    const amount = parseAmount(reset);
    return read(
      parseAmount(remaining),
      (amount < 1e11 ? amount * 1000 : amount) - (amount < 1e8 ? 0 : sentAt(reply, now)),
      amount,
    );
  };
  return [
    // Either `limit=10, remaining=0, reset=7`, or a list such as `"minute";r=0;t=7, "day";r=9;t=600`.
    headerOf(reply, 'ratelimit')
      .split(/,(?! *\w+=)/)
      .map((policy) =>
        parse(/(; *r|remaining)=(\d+)/.exec(policy)?.[2], /(; *t|reset)=(\d+)/.exec(policy)?.[2]),
      ),
    ...['ratelimit-', 'x-ratelimit-', 'x-rate-limit-'].map((prefix) => {
      const remaining = valuesOf(reply, prefix + 'remaining');
      return valuesOf(reply, prefix + 'reset').map((reset, index) =>
        parse(remaining[index] ?? remaining[0], reset),
      );
    }),
  ];
}

/** A header that was sent twice arrives joined by a comma, which a date also holds. */
function valuesOf(reply: unknown, name: string): string[] {
  return headerOf(reply, name)
    .split(/,(?! \d+[ -]\w)/)
    .map((text) => text.trim());
}

/** The server's times are on the server's clock. */
function sentAt(reply: unknown, now: number): number {
  return parseHttpDate(headerOf(reply, 'date'), now) || now;
}

/** `Number` alone would find 0 in an empty text. */
function parseAmount(text = ''): number {
  return /^[\d.]+$/.test(text) ? +text : NaN;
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
