import { mergeMap, Observable, Subject, type Subscription } from 'rxjs';
import type { Job } from './job.js';
import { Slot, type SlotHost } from './slot.js';

/** More idle slots than this are let go when a burst is over. */
const MAX_IDLE = 1024;

/**
 * Runs jobs under `mergeMap`, which subscribes to the slots, merges what they finish and tears them
 * down. Its own buffer, which is quadratic and recursive, is never used: only admitted jobs come
 * here. An inner Observable is a slot and not a job, because `mergeMap` searches all its inner
 * subscriptions whenever one of them completes.
 */
export class Pool<T> {
  /** Every slot, busy or idle. */
  readonly slots: Slot<T>[] = [];
  readonly #idle: Slot<T>[] = [];
  readonly #demand = new Subject<void>();
  readonly #open: () => Subscription;
  #subscription: Subscription | undefined;

  constructor(host: SlotHost<T>, vacated: (job: Job<T>) => void) {
    const slot$ = new Observable<Job<T>>((subscriber) => {
      const slot = new Slot(host, subscriber, this.#idle);
      this.slots.push(slot);
      return slot;
    });
    this.#open = () =>
      this.#demand.pipe(mergeMap(() => slot$)).subscribe((job) => {
        vacated(job);
        const idle = this.#idle.length;
        if (idle > MAX_IDLE && idle === this.slots.length) this.unsubscribe();
      });
  }

  start(job: Job<T>): void {
    this.#subscription ??= this.#open();
    if (this.#idle.length === 0) this.#demand.next();
    this.#idle.pop()?.serve(job);
  }

  /** Cancels all running jobs, and lets the slots go. */
  unsubscribe(): void {
    const subscription = this.#subscription;
    this.#subscription = undefined;
    this.slots.length = this.#idle.length = 0;
    subscription?.unsubscribe();
  }
}
