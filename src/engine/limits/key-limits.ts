import type { Subscription } from 'rxjs';
import { countOrInfinity, shape, type Checks } from '../../checks.js';
import { Heap, type HeapEntry } from '../structures/heap.js';
import type { AlarmClock } from './alarm-clock.js';
import { pauseMsOf, type Feedback, type Until } from './request.js';
import { aRateLimit, RateLimiter, rateLimitsOf, type RateLimit } from './rate-limiter.js';

/**
 * The limits that each key gets, inside the overall ones. The items of a key start in order, and one
 * that waits for its key takes no slot. A wait that a server asks for holds only that key.
 *
 * @example
 * ```ts
 * const perKey: PerKeyOptions = { concurrency: 2, rateLimit: { limit: 5, intervalMs: 1_000 } };
 * from(urls).pipe(settleAll(getJson, { concurrency: 20, key: (url) => new URL(url).host, perKey }));
 * ```
 */
export interface PerKeyOptions {
  /** How many tasks of one key run at once: from 1, or `Infinity`. Default 1. */
  concurrency?: number | undefined;
  /** How often the tasks of one key may start, retries included. Default: no limit. */
  rateLimit?: RateLimit | readonly RateLimit[] | undefined;
}

export const aPerKey = shape({
  concurrency: countOrInfinity(1),
  rateLimit: aRateLimit,
} satisfies Checks<PerKeyOptions>);

/** One key in use. While it is idle, `index` is the time at which it can be forgotten. */
export interface Lock<Holder extends HeapEntry> extends HeapEntry {
  readonly key: unknown;
  index: number;
  holders: number;
  /** The holder that has yet to start. There is one at most, which keeps the starts in order. */
  starter: Holder | undefined;
  waiters: Heap<Holder> | undefined;
  rate: RateLimiter | undefined;
}

/** Hands each key to a few holders at a time, oldest first. They keep it through their retries. */
export class KeyLimits<Holder extends HeapEntry & { lock?: Lock<Holder> | undefined }> {
  readonly rateLimits: readonly RateLimit[];
  #locks = new Map<unknown, Lock<Holder>>();
  #forgotten = 0;
  /** Swept as keys are used, since a timer would keep an idle process alive. */
  readonly #idle = new Heap<Lock<Holder>>();
  readonly #concurrency: number;
  readonly #clock: AlarmClock;
  /** The holders that wait for their key's rate or server, with their timers. */
  readonly #asleep = new Map<Holder, Subscription>();
  readonly #granted: (holder: Holder) => void;
  readonly #advance: () => void;

  /** `granted` is given each holder that may go on after a wait. If a timer ended it, `advance` follows. */
  constructor(
    { concurrency = 1, rateLimit }: PerKeyOptions = {},
    clock: AlarmClock,
    granted: (holder: Holder) => void,
    advance: () => void,
  ) {
    this.#concurrency = concurrency;
    this.rateLimits = rateLimitsOf(rateLimit);
    this.#clock = clock;
    this.#granted = granted;
    this.#advance = advance;
  }

  /** Takes the key and returns `true`, or else lines `holder` up for it. */
  acquire(key: unknown, holder: Holder): boolean {
    const lock = (holder.lock = this.#lockOf(key));
    if (this.#give(lock, holder)) return true;
    (lock.waiters ??= new Heap()).push(holder);
    return false;
  }

  /** When the key's rate and its server allow the holder's attempt, if not now. */
  blockedUntil({ lock }: Holder, cost: number): number | undefined {
    return lock?.rate?.blockedUntil(cost);
  }

  /** Sets a holder aside, with its key. A first attempt wakes last, so that it cannot starve a retry. */
  sleep(holder: Holder, until: Until, isRetry: boolean): void {
    const clock = this.#clock;
    const wake = (): void => {
      this.#wake(holder);
      this.#advance();
    };
    const timer: Subscription =
      typeof until === 'function'
        ? until(wake)
        : clock.setAlarm(until, () =>
            isRetry ? wake() : timer.add(clock.scheduler.schedule(wake)),
          );
    this.#asleep.set(holder, timer);
  }

  wakeAll(): void {
    for (const holder of this.#asleep.keys()) this.#wake(holder);
  }

  /** Hears that one of the holder's attempts starts. */
  spend(holder: Holder, cost: number): void {
    const { lock } = holder;
    if (!lock) return;
    if (this.rateLimits.length > 0) this.#rateOf(lock).spend(cost);
    this.#passOn(lock, holder);
  }

  /** Allows no start under `key` for as long as a failure says. */
  applyRetryAfter(key: unknown, feedback: Feedback): void {
    const ms = pauseMsOf(feedback);
    if (!ms) return;
    const lock = this.#lockOf(key);
    this.#rateOf(lock).applyRetryAfter(ms);
    this.#retire(lock);
  }

  /** Gives up the holder's key, or its place in line for it. */
  release(holder: Holder): void {
    const { lock } = holder;
    holder.lock = undefined;
    if (!lock) return;
    this.#stopTimer(holder);
    if (lock.waiters?.has(holder)) return lock.waiters.remove(holder);
    lock.holders--;
    this.#passOn(lock, holder);
    this.#retire(lock);
  }

  /** Lets every waiter go on without its key. */
  evictAll(): void {
    for (const { waiters } of this.#locks.values()) {
      for (let holder; (holder = waiters?.shift()); this.#granted(holder)) holder.lock = undefined;
    }
  }

  #wake(holder: Holder): void {
    this.#stopTimer(holder);
    this.#granted(holder);
  }

  #stopTimer(holder: Holder): void {
    const timer = this.#asleep.get(holder);
    if (!timer) return;
    this.#asleep.delete(holder);
    timer.unsubscribe();
  }

  #lockOf(key: unknown): Lock<Holder> {
    this.sweep();
    let lock = this.#locks.get(key);
    if (!lock) {
      lock = {
        key,
        index: 0,
        position: 0,
        holders: 0,
        starter: undefined,
        waiters: undefined,
        rate: undefined,
      };
      this.#locks.set(key, lock);
    }
    if (this.#idle.has(lock)) this.#idle.remove(lock);
    return lock;
  }

  #rateOf(lock: Lock<Holder>): RateLimiter {
    return (lock.rate ??= new RateLimiter(this.#clock, this.rateLimits));
  }

  #give(lock: Lock<Holder>, holder: Holder): boolean {
    if (lock.starter || lock.holders >= this.#concurrency) return false;
    lock.holders++;
    lock.starter = holder;
    return true;
  }

  #passOn(lock: Lock<Holder>, from: Holder): void {
    if (lock.starter === from) lock.starter = undefined;
    const next = lock.waiters?.peek();
    if (!next || !this.#give(lock, next)) return;
    lock.waiters?.remove(next);
    this.#granted(next);
  }

  /** Forgets a key that nobody holds: at once, or when its window and its server's wait are over. */
  #retire(lock: Lock<Holder>): void {
    if (lock.holders > 0) return;
    if (lock.rate) {
      lock.index = lock.rate.expiresAt;
      this.#idle.push(lock);
    } else {
      this.#forget(lock);
    }
    this.sweep();
  }

  /** Forgets the idle keys whose time is up. */
  sweep(): void {
    for (let lock; (lock = this.#idle.peek()) && lock.index <= this.#clock.now();) {
      this.#idle.remove(lock);
      this.#forget(lock);
    }
  }

  #forget({ key }: Lock<Holder>): void {
    this.#locks.delete(key);
    // V8 chains a Map's old tables together, which keeps every one until a full garbage collection.
    if (++this.#forgotten < this.#locks.size + 1000) return;
    this.#forgotten = 0;
    this.#locks = new Map(this.#locks);
  }
}
