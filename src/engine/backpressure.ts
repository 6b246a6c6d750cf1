// Backpressure through stock operators, which know nothing of it.
//
// A consumer subscribes through a `Valve`. For the length of that synchronous call the valve is on
// offer, and each producer that is subscribed meanwhile takes it for its `Outlet`. The producer
// then asks the outlet before it makes a value, and is woken when the valve opens again.
//
// User code can subscribe to something unrelated during the offer, in `defer` or `map`. To hold that
// back could deadlock a task that waits for it, so an outlet obeys the valve only on proof that it
// feeds the consumer: its subscriber leads there, or (behind `share`) one of its values got there.

import { Observable, type Observer, type Subscriber, type Subscription } from 'rxjs';
import { isObject } from '../checks.js';
import { findDownstream, StarvationDetector, WindowDetector } from './heuristics/index.js';
import { Fifo } from './structures/fifo.js';
import { trampoline } from './structures/trampoline.js';

const NOTHING = {};

let offered: Valve | undefined;

function whileOffering<A>(
  valve: Valve | undefined,
  action: (argument: A) => void,
  argument: A,
): void {
  const outer = offered;
  offered = valve;
  try {
    action(argument);
  } finally {
    offered = outer;
  }
}

/** The consumer's end. */
export class Valve {
  readonly windows = new WindowDetector();
  readonly #starvation = new StarvationDetector();
  readonly #pausedProducers = new Fifo<() => void>();
  readonly #hasRoom: () => boolean;
  #subscriber: Subscriber<never> | undefined;
  #received = 0;
  /** The value that a producer is in the middle of emitting. */
  #emitting: unknown = NOTHING;
  #isStarving = false;

  readonly #wakeAll = trampoline(() => {
    const wake = this.#pausedProducers.size > 0 && this.isOpen && this.#pausedProducers.shift();
    if (wake) wake();
    return !!wake;
  });

  constructor(hasRoom: () => boolean) {
    this.#hasRoom = hasRoom;
  }

  /** A consumer that has left holds nothing back. */
  get isOpen(): boolean {
    if (!this.#subscriber?.closed && !this.#hasRoom()) {
      return this.windows.hasWindows || this.#isStarving;
    }
    this.#starvation.reset();
    return true;
  }

  /** Subscribes `observer` to `source` until `lifetime` ends, be that in the middle of this call. */
  subscribe<T>(source: Observable<T>, observer: Observer<T>, lifetime: Subscription): void {
    new Observable<T>((subscriber) => {
      this.#subscriber = subscriber;
      lifetime.add(subscriber);
      if (!subscriber.closed) whileOffering(this, (to) => source.subscribe(to), subscriber);
      return this.#wakeAll;
    }).subscribe({
      // The offer is withdrawn while the consumer works: what its tasks subscribe to is their own.
      next: (value) => {
        this.#received++;
        if (value !== this.#emitting && (isObject(value) || typeof value === 'function')) {
          this.windows.inspect(value, this.#received);
        }
        this.#isStarving = false;
        whileOffering(undefined, observer.next, value);
        // Only now: `bufferTime` drops what a producer gives it while it is emitting.
        this.#isStarving =
          this.#emitting === NOTHING &&
          this.#starvation.overtake(value, this.#pausedProducers.size > 0);
      },
      error: (error: unknown) => whileOffering(undefined, observer.error, error),
      complete: () => whileOffering(undefined, observer.complete, undefined),
    });
  }

  /** Hears that the consumer has finished with a value. */
  roomFreed(): void {
    this.#starvation.roomFreed();
  }

  /** Lets paused producers go on, in turn, for as long as there is room. */
  wake(): void {
    if (this.#pausedProducers.size > 0) this.#wakeAll();
  }

  // For `Outlet`:

  /** Returns whether a producer's subscriber is seen to lead here. */
  connect(subscriber: object): boolean {
    const leadsHere = !!findDownstream(subscriber, (link: object) => link === this.#subscriber);
    if (leadsHere) this.windows.connect(subscriber);
    return leadsHere;
  }

  pause(wake: () => void): void {
    this.#pausedProducers.push(wake);
  }

  /** Emits a producer's value, and returns whether anything came here on account of it. */
  emit<T>(subscriber: Subscriber<T>, value: T): boolean {
    const received = this.#received;
    const outer = this.#emitting;
    this.#emitting = value;
    subscriber.next(value);
    this.#emitting = outer;
    return this.#received !== received;
  }
}

/** The producer's end. Create it while being subscribed. */
export class Outlet<T> {
  readonly #valve = offered;
  readonly #subscriber: Subscriber<T>;
  readonly #wake: () => void;
  #feedsConsumer: boolean;
  #isPaused = false;

  constructor(subscriber: Subscriber<T>, wake: () => void) {
    this.#subscriber = subscriber;
    this.#feedsConsumer = !!offered?.connect(subscriber);
    this.#wake = () => {
      this.#isPaused = false;
      wake();
    };
  }

  /** Whether the consumer wants another value. If not, `wake` is called when it does. */
  isWanted(): boolean {
    const valve = this.#valve;
    if (!valve || !this.#feedsConsumer || valve.isOpen) return true;
    if (!this.#isPaused) valve.pause(this.#wake);
    this.#isPaused = true;
    return false;
  }

  next(value: T): void {
    if (!this.#valve) this.#subscriber.next(value);
    else if (this.#valve.emit(this.#subscriber, value)) this.#feedsConsumer = true;
  }
}
