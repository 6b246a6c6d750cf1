import { defer, map, mergeMap, range, timer, VirtualTimeScheduler } from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';
import { seededRandom, withSeededRandom } from './loaded-server';

/** What a limiter makes of a request that arrives. */
interface Answer {
  isAccepted: boolean;
  /** How long the request is queued. */
  delayMs?: number;
  remaining?: number;
  resetAt?: number;
  /** Called as the reply leaves. */
  done?: () => void;
}

/** Makes a limiter, given the limit at each time. */
export type Kind = (limitAt: (ms: number) => number, windowMs: number) => (now: number) => Answer;

/** nginx's `limit_req`. Without `nodelay`, a burst is queued and served at the rate. */
export const leakyBucket =
  (burst = 0, nodelay = false): Kind =>
  (limitAt, windowMs) => {
    let [excess, last] = [0, -Infinity];
    return (now) => {
      const gapMs = windowMs / limitAt(now);
      const next = Math.max(excess - (now - last) / gapMs + 1, 0);
      if (next > burst + 1e-9) return { isAccepted: false };
      [excess, last] = [next, now];
      return { isAccepted: true, delayMs: nodelay ? 0 : Math.round(excess * gapMs) };
    };
  };

/** A window that begins with the first request after the last has ended, or else by the clock. */
export const fixedWindow =
  (isAligned = false): Kind =>
  (limitAt, windowMs) => {
    let [count, resetAt] = [0, -Infinity];
    return (now) => {
      if (now >= resetAt) [count, resetAt] = [0, now + windowMs - (isAligned ? now % windowMs : 0)];
      const remaining = limitAt(now) - ++count;
      return { isAccepted: remaining >= 0, remaining: Math.max(remaining, 0), resetAt };
    };
  };

export const slidingWindow = (): Kind => (limitAt, windowMs) => {
  const log: number[] = [];
  return (now) => {
    while (log[0] <= now - windowMs) log.shift();
    const isAccepted = log.length < limitAt(now);
    if (isAccepted) log.push(now);
    const remaining = Math.max(limitAt(now) - log.length, 0);
    return { isAccepted, remaining, resetAt: log[0] + windowMs };
  };
};

/** nginx's `limit_conn`. */
export const connections = (): Kind => (limitAt) => {
  let open = 0;
  return (now) => {
    if (open >= limitAt(now)) return { isAccepted: false };
    open++;
    return { isAccepted: true, done: () => open-- };
  };
};

const EPOCH = Date.UTC(2030, 0, 1);
const secondsTo = (at: number, now: number) => Math.ceil((at - now) / 1000);

/** The headers for an answer that was given at `now` and leaves at `sentAt`. */
const HEADERS = {
  none: () => ({}),
  retryAfter: ({ isAccepted, resetAt }: Answer, now: number) =>
    isAccepted ? {} : { 'retry-after': `${secondsTo(resetAt ?? now + 1, now)}` },
  seconds: (answer: Answer, now: number) => ({
    ...HEADERS.retryAfter(answer, now),
    ratelimit: `"default";r=${answer.remaining};t=${secondsTo(answer.resetAt, now)}`,
  }),
  timestamp: (answer: Answer, now: number, sentAt: number) => ({
    ...HEADERS.retryAfter(answer, now),
    date: new Date(EPOCH + sentAt).toUTCString(),
    'x-ratelimit-remaining': `${answer.remaining}`,
    'x-ratelimit-reset': `${secondsTo(EPOCH + answer.resetAt, 0)}`,
  }),
};

export interface LimitedJob {
  kind: Kind;
  /** Requests in each window, or that number at each time. */
  limit: number | ((ms: number) => number);
  windowMs?: number;
  headers?: keyof typeof HEADERS;
  items?: number;
  /** How long the server works on a request, give or take `spread` of that. */
  workMs?: number;
  spread?: number;
  /** How much longer the first request takes, as it opens a connection. */
  warmUpMs?: number;
  /** Each way takes `networkMs`, and up to `jitterMs` more. */
  networkMs?: number;
  jitterMs?: number;
  /** How many jobs share the items and the server, each with an `adaptive()` of its own. */
  jobs?: number;
  isAlwaysRefused?: (item: number) => boolean;
  onQueue?: boolean;
  seed?: number;
}

/** Runs `{ concurrency: adaptive(), retry: 3 }` against a model of a rate limiter, in virtual time. */
export function runLimitedJob(job: LimitedJob) {
  const { kind, limit, windowMs = 1000, headers = 'none', items = 400, jobs = 1, seed = 1 } = job;
  const { workMs = 50, spread = 0, networkMs = 1, jitterMs = 1, isAlwaysRefused, onQueue } = job;
  const scheduler = new VirtualTimeScheduler();
  const random = seededRandom(seed * 104_729);
  const startAt = (scheduler.frame = Math.floor(random() * 1000));
  const limitAt = (ms: number) => (typeof limit === 'number' ? limit : limit(ms - startAt));
  const decide = kind(limitAt, windowMs);
  const trip = () => networkMs + Math.round(random() * jitterMs);
  const result = { failed: [] as number[], refusals: 0, endMs: 0 };

  const serve = (item: number) => {
    const now = scheduler.now();
    const isBad = isAlwaysRefused?.(item);
    const answer = isBad ? { isAccepted: false } : decide(now);
    const { isAccepted, delayMs = 0, done } = answer;
    const ms = isAccepted ? delayMs + Math.round(workMs * (1 + spread * (2 * random() - 1))) : 0;
    const reply = {
      status: isAccepted ? 200 : 429,
      headers: HEADERS[isBad ? 'none' : headers](answer, now, now + ms),
    };
    if (!isAccepted) result.refusals++;
    if (done) scheduler.schedule(done, ms);
    return timer(ms + trip(), scheduler).pipe(map(() => reply));
  };
  const request = (item: number) =>
    timer(trip() + (item === 0 ? (job.warmUpMs ?? 0) : 0), scheduler).pipe(
      mergeMap(() => serve(item)),
    );

  const run = (first: number) =>
    defer(() => {
      const concurrency = adaptive();
      const limits = onQueue
        ? { queue: new TaskQueue({ concurrency, scheduler }) }
        : { concurrency };
      const accept = ({ status }) => status === 200;
      return range(first, items / jobs).pipe(
        settleAll(request, { ...limits, accept, retry: 3, scheduler }),
      );
    });
  withSeededRandom(seed, () => {
    range(jobs)
      .pipe(mergeMap((n) => run((n * items) / jobs)))
      .subscribe(({ status, item }) => {
        if (status === 'rejected') result.failed.push(item);
        result.endMs = scheduler.now() - startAt;
      });
    scheduler.flush();
  });

  // The ideal client is told of every free place at once, and needs no time to get there.
  const ideal = kind(limitAt, windowMs);
  const ends: [number, () => void][] = [];
  let [now, idealMs] = [startAt, 0];
  for (let left = items - result.failed.length; left > 0;) {
    while (ends[0]?.[0] <= now) ends.shift()[1]();
    const { isAccepted, delayMs = 0, resetAt = now + 1, done } = ideal(now);
    if (!isAccepted) now = resetAt;
    else left--;
    if (done) ends.push([now + workMs, done]);
    idealMs = now + delayMs + workMs + 2 * networkMs - startAt;
  }
  return {
    failed: result.failed,
    endMs: result.endMs,
    /** For 100 items. */
    refusals: (100 * result.refusals) / items,
    /** The time taken, over the least that the limiter allows. */
    time: result.endMs / idealMs,
  };
}
