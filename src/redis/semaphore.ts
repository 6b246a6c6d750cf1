import { Observable, Subscription, timer, type Subscriber } from 'rxjs';
import { hasMethod, kind } from '../checks.js';
import { Connection, stallProofTimer, type RedisClient } from './connection.js';
import { Permit, type Answer, type SemaphoreSettings } from './permit.js';

export const aClient = kind(
  'an ioredis client',
  (value) => hasMethod(value, 'evalsha') && hasMethod(value, 'defineCommand'),
);
export const aKey = kind(
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
);

/** The mean time between two tries, unless permits last so briefly that this would waste them. */
const POLL_MS = 15;
/** How many permits in a row Redis may grant with half their life gone before attempts fail. */
const MAX_STALE = 5;
/** The most attempts of one queue that wait for permits at once. */
const MAX_WIDTH = 256;
/**
 * A permit goes from attempt to attempt for this many round trips, and then back to Redis for any
 * process to take. Going back idles it for about three, so it is in use over 90% of the time.
 */
const REUSE_ROUND_TRIPS = 40;
const MAX_REUSE_MS = 2000;
/** How often a process that keeps the limit spent lets the others ask first. */
const YIELD_EVERY_MS = 1000;

interface Waiter {
  readonly weight: number;
  readonly subscriber: Subscriber<Permit>;
  /** Its request to Redis, while one is under way. */
  request?: Subscription;
}

/**
 * The attempts of this process that wait for permits of one key. As many of them ask Redis at once
 * as it last had room for. While it has none, only the first one polls.
 */
export class Semaphore {
  readonly #connection: Connection;
  readonly #settings: SemaphoreSettings;
  readonly #waiters = new Set<Waiter>();
  /** Permits that an attempt has finished with, on their way to a waiter. */
  readonly #spares: Permit[] = [];
  /** The room that Redis last reported, with what was given back unwanted since. */
  #free = 0;
  #unwanted = 0;
  #stale = 0;
  #roundTripMs = Infinity;
  #pausedUntil = 0;
  #pause: Subscription | undefined;
  #yieldAt = 0;

  constructor(client: RedisClient, settings: SemaphoreSettings) {
    this.#connection = Connection.of(client);
    this.#settings = settings;
  }

  /** How many attempts are worth having wait, if `held` permits are soon to be passed on. */
  width(held = 0): number {
    return Math.max(1, Math.min(this.#free + held, MAX_WIDTH));
  }

  /** Waits for a permit of `weight`. One that comes too late for its subscriber is released. */
  acquire(weight: number): Observable<Permit> {
    return new Observable<Permit>((subscriber) => {
      const waiter: Waiter = { weight, subscriber };
      this.#waiters.add(waiter);
      this.#askForWaiters();
      return () => {
        this.#waiters.delete(waiter);
        waiter.request?.unsubscribe();
        if (this.#spares.length > this.#waiters.size) this.#giveBack(this.#spares.pop()!);
        // Waiters that leave together must not each ask on their way out.
        if (this.#waiters.size > 0) queueMicrotask(() => this.#askForWaiters());
        else this.#pause?.unsubscribe();
      };
    });
  }

  /** Takes back a permit of weight 1. Passing it to a waiter here saves the round trips. */
  recycle(permit: Permit): void {
    if (this.#waiters.size <= this.#spares.length || !this.#isReusable(permit)) {
      return this.#giveBack(permit);
    }
    this.#spares.push(permit);
    // Not at once: whatever ended this attempt may be about to cancel the waiters too.
    queueMicrotask(() => {
      const spare = this.#spares.shift();
      if (!spare) return;
      const waiters = [...this.#waiters];
      const waiter = waiters.find(({ request }) => !request) ?? waiters[0];
      if (waiter && spare.isFresh) this.#grant(waiter, spare);
      else this.#giveBack(spare);
    });
  }

  #isReusable(permit: Permit): boolean {
    const reuseMs = Math.min(this.#roundTripMs * REUSE_ROUND_TRIPS, MAX_REUSE_MS);
    return this.#connection.isReady && performance.now() - permit.askedAt < reuseMs;
  }

  #giveBack(permit: Permit): void {
    permit.release();
    // Waiters compete for it by polling, on equal terms with other processes.
    if (this.#waiters.size > 0) return;
    // The next attempt will ask right behind the release, and so would win every time.
    if (this.#free === 0 && performance.now() > this.#yieldAt) {
      this.#yieldAt = performance.now() + YIELD_EVERY_MS;
      this.#pauseAsking();
    }
    this.#free++;
    this.#unwanted++;
  }

  #pauseAsking(): void {
    const meanMs = Math.min(POLL_MS, this.#settings.lifeMs / 20);
    this.#pausedUntil = performance.now() + meanMs * (0.5 + Math.random());
  }

  #askForWaiters(): void {
    this.#pause?.unsubscribe();
    const pauseMs = this.#pausedUntil - performance.now();
    if (pauseMs > 0 && this.#waiters.size > 0) {
      this.#pause = timer(Math.ceil(pauseMs)).subscribe(() => this.#askForWaiters());
      return;
    }
    let asked = 0;
    for (const waiter of this.#waiters) {
      if (asked > 0 && asked + waiter.weight > this.#free) return;
      asked += waiter.weight;
      if (!waiter.request) this.#ask(waiter);
    }
  }

  #ask(waiter: Waiter): void {
    const { label, lifeMs } = this.#settings;
    const permit = new Permit(this.#connection, this.#settings, waiter.weight);
    const unwantedBefore = this.#unwanted;
    let isAnswered = false;
    let isSlow = false;
    // Sent right behind an abandoned request, the release undoes it even if `quit()` comes next.
    const request = (waiter.request = new Subscription(() => {
      waiter.request = undefined;
      if (!isAnswered && permit.askedAt >= 0) permit.release();
    }));
    const send = async (): Promise<Answer> => {
      request.add(stallProofTimer(lifeMs / 4, 2).subscribe(() => (isSlow = true)));
      const answer = await permit.request();
      // A script that had to be loaded first runs behind that release.
      if (request.closed && answer.isGranted) permit.release();
      return answer;
    };
    const answer$ = this.#connection.send(send);
    request.add(
      answer$.subscribe({
        next: ({ isGranted, free }) => {
          isAnswered = true;
          request.unsubscribe();
          this.#roundTripMs = Math.min(this.#roundTripMs, performance.now() - permit.askedAt);
          this.#free = isGranted ? Math.max(0, free) + this.#unwanted - unwantedBefore : 0;
          if (isGranted && permit.isFresh) return this.#grant(waiter, permit);
          if (isGranted) permit.release();
          if (isGranted && isSlow && ++this.#stale >= MAX_STALE) {
            const error = new Error(
              `${label}: Redis answers too slowly for permits of ${lifeMs} ms`,
            );
            return waiter.subscriber.error(error);
          }
          this.#pauseAsking();
          this.#askForWaiters();
        },
        error: (cause: unknown) =>
          waiter.subscriber.error(
            new Error(`${label}: Redis failed: ${(cause as Error).message}`, { cause }),
          ),
      }),
    );
  }

  #grant(waiter: Waiter, permit: Permit): void {
    this.#stale = 0;
    // The attempt may end, and recycle the permit, before `next` returns.
    this.#waiters.delete(waiter);
    waiter.request?.unsubscribe();
    waiter.subscriber.next(permit);
    waiter.subscriber.complete();
  }
}
