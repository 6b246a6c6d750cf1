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
  slots: Slot<T>[] = [];
  #idle: Slot<T>[] = [];
  #subscription: Subscription | undefined;
  readonly #demand = new Subject<void>();
  readonly #finished$: Observable<Slot<T>>;
  readonly #finished: (slot: Slot<T>) => void;

  constructor(host: SlotHost<T>, finished: (slot: Slot<T>) => void) {
    const slot$ = new Observable<Slot<T>>((subscriber) => {
      const slot = new Slot(host, subscriber);
      this.slots.push(slot);
      this.#idle.push(slot);
      return slot;
    });
    this.#finished$ = this.#demand.pipe(mergeMap(() => slot$));
    this.#finished = finished;
  }

  start(job: Job<T>): void {
    this.#subscription ??= this.#finished$.subscribe((slot) => this.#vacate(slot));
    if (this.#idle.length === 0) this.#demand.next();
    this.#idle.pop()?.serve(job);
  }

  /** Cancels all running jobs. */
  unsubscribe(): void {
    this.#subscription?.unsubscribe();
  }

  #vacate(slot: Slot<T>): void {
    this.#idle.push(slot);
    this.#finished(slot);
    if (this.#idle.length > MAX_IDLE && this.#idle.length === this.slots.length) {
      this.unsubscribe();
      this.#subscription = undefined;
      this.slots = [];
      this.#idle = [];
    }
  }
}
