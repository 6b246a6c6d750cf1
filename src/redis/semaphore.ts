import { Observable, Subscription, timer, type Subscriber } from 'rxjs';
import { kind } from '../checks.js';
import type { ClientLike } from './client.js';
import { Connection, stallProofTimer } from './connection.js';
import { Permit, type Answer, type SemaphoreSettings } from './permit.js';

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
 * A permit goes from attempt to attempt for up to this many round trips, and then back to Redis for
 * any process to take. Going back idles it for two or three, which is a few percent of that.
 */
const REUSE_ROUND_TRIPS = 100;
const MAX_REUSE_MS = 2000;
/** How often a process that keeps the limit spent lets the others ask first. */
const YIELD_EVERY_MS = 1000;

interface Waiter {
  readonly weight: number;
  readonly subscriber: Subscriber<Permit>;
}

/**
 * The attempts of this process that wait for permits of one key. As many of them ask Redis at once
 * as it last had room for. While it has none, only the first one polls.
 */
export class Semaphore {
  readonly #connection: Connection;
  readonly #settings: SemaphoreSettings;
  readonly #waiters = new Set<Waiter>();
  /** The permits that are being asked for. Each goes to the oldest waiter of its weight. */
  readonly #requests = new Map<Permit, Subscription>();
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

  constructor(client: ClientLike, settings: SemaphoreSettings) {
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
        this.#cancelSurplusRequest(weight);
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
      if (spare && !(spare.isFresh && this.#grant(spare))) this.#giveBack(spare);
    });
  }

  #isReusable(permit: Permit): boolean {
    const reuseMs = Math.min(this.#roundTripMs * REUSE_ROUND_TRIPS, MAX_REUSE_MS);
    // Permits that came together go back at different times, so that one poll cannot win them all.
    const share = 0.5 + permit.jitter / 2;
    return this.#connection.isReady && performance.now() - permit.askedAt < reuseMs * share;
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
    let [position, weights] = [0, 0];
    for (const { weight } of this.#waiters) {
      weights += weight;
      if (position > 0 && weights > this.#free) return;
      if (position++ >= this.#requests.size) this.#ask(weight);
    }
  }

  #ask(weight: number): void {
    const { label, lifeMs } = this.#settings;
    const permit = new Permit(this.#connection, this.#settings, weight);
    const request = new Subscription(() => this.#requests.delete(permit));
    const unwantedBefore = this.#unwanted;
    let isSlow = false;
    const send = async (): Promise<Answer> => {
      request.add(stallProofTimer(lifeMs / 4, 2).subscribe(() => (isSlow = true)));
      const answer = await permit.request();
      // A script that had to be loaded first runs behind the release of a cancelled request.
      if (request.closed && answer.isGranted) permit.release();
      return answer;
    };
    this.#requests.set(permit, request);
    request.add(
      this.#connection.send(send).subscribe({
        next: ({ isGranted, free }) => {
          request.unsubscribe();
          this.#roundTripMs = Math.min(this.#roundTripMs, performance.now() - permit.askedAt);
          this.#free = isGranted ? Math.max(0, free) + this.#unwanted - unwantedBefore : 0;
          if (isGranted && permit.isFresh && this.#grant(permit)) return;
          if (isGranted) permit.release();
          if (isGranted && isSlow && ++this.#stale >= MAX_STALE) {
            const message = `${label}: Redis answers too slowly for permits of ${lifeMs} ms`;
            this.#oldestWaiter(weight)?.subscriber.error(new Error(message));
          }
          this.#pauseAsking();
          this.#askForWaiters();
        },
        error: (cause: unknown) => {
          this.#cancel(permit);
          const message = `${label}: Redis failed: ${(cause as Error).message}`;
          this.#oldestWaiter(weight)?.subscriber.error(new Error(message, { cause }));
        },
      }),
    );
  }

  /** Cancels the newest request for `weight`, if there are more of them than waiters. */
  #cancelSurplusRequest(weight: number): void {
    const isAlike = (other: Permit | Waiter): boolean => other.weight === weight;
    const asked = [...this.#requests.keys()].filter(isAlike);
    if (asked.length > [...this.#waiters].filter(isAlike).length) this.#cancel(asked.pop()!);
  }

  #cancel(permit: Permit): void {
    this.#requests.get(permit)?.unsubscribe();
    // Sent right behind the request, this undoes it even if `quit()` comes next.
    if (permit.askedAt >= 0) permit.release();
  }

  #oldestWaiter(weight: number): Waiter | undefined {
    for (const waiter of this.#waiters) if (waiter.weight === weight) return waiter;
    return undefined;
  }

  /** Returns whether anyone waited for it. */
  #grant(permit: Permit): boolean {
    const waiter = this.#oldestWaiter(permit.weight);
    if (!waiter) return false;
    this.#stale = 0;
    // The attempt may end, and recycle the permit, before `next` returns.
    this.#waiters.delete(waiter);
    waiter.subscriber.next(permit);
    waiter.subscriber.complete();
    return true;
  }
}
