import { mergeMap, Observable, Subject, type Subscriber, type Subscription } from 'rxjs';

/** Work that occupies a slot until it calls `vacate`. */
export interface Occupant {
  start(vacate: () => void): void;
  cancel(): void;
}

interface Slot<Work> {
  work: Work | undefined;
  vacate: () => void;
}

/** More idle slots than this are let go when a burst is over. */
const MAX_IDLE = 1024;

/**
 * Runs work under `mergeMap`, which subscribes to the slots, merges what they finish and tears them
 * down. Its own buffer, which is quadratic and recursive, is never used: only admitted work comes
 * here. A slot is an inner Observable that serves one piece of work after another, because
 * `mergeMap` searches its inner subscriptions whenever one of them completes.
 */
export class Slots<Work extends Occupant> {
  readonly #opened = new Subject<Slot<Work>>();
  readonly #finished$ = this.#opened.pipe(mergeMap((slot) => this.#serve(slot)));
  readonly #finished: (work: Work) => void;
  #subscription: Subscription;
  #all: Slot<Work>[] = [];
  #idle: Slot<Work>[] = [];

  constructor(finished: (work: Work) => void) {
    this.#finished = finished;
    this.#subscription = this.#finished$.subscribe(finished);
  }

  get occupants(): Work[] {
    return this.#all.flatMap(({ work }) => work ?? []);
  }

  start(work: Work): void {
    const slot = this.#idle.pop() ?? this.#open();
    slot.work = work;
    work.start(slot.vacate);
  }

  /** Cancels all running work. */
  unsubscribe(): void {
    this.#subscription.unsubscribe();
  }

  #open(): Slot<Work> {
    const slot = {} as Slot<Work>;
    this.#all.push(slot);
    this.#opened.next(slot);
    return slot;
  }

  #serve(slot: Slot<Work>): Observable<Work> {
    return new Observable((subscriber) => {
      slot.vacate = () => this.#vacate(slot, subscriber);
      return () => slot.work?.cancel();
    });
  }

  #vacate(slot: Slot<Work>, subscriber: Subscriber<Work>): void {
    const work = slot.work as Work;
    slot.work = undefined;
    this.#idle.push(slot);
    subscriber.next(work);
    const isBurstOver = this.#idle.length > MAX_IDLE && this.#idle.length === this.#all.length;
    if (isBurstOver && !this.#subscription.closed) {
      this.unsubscribe();
      this.#all = [];
      this.#idle = [];
      this.#subscription = this.#finished$.subscribe(this.#finished);
    }
  }
}
