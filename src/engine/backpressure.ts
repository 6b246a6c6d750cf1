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
import { holdsWindow, holdsWork, isWindow } from './is-window.js';
import { Fifo } from './structures/fifo.js';
import { trampoline } from './structures/trampoline.js';
import { findDownstream, isGrouped } from './subscriber-chain.js';

/** How many times values from elsewhere may take the room that a sleeping producer waits for. */
const PATIENCE = 1000;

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
  subscriber: Subscriber<never> | undefined;
  received = 0;
  /** How many values the consumer has finished with. The consumer keeps this count. */
  served = 0;
  /** The value that a producer is in the middle of emitting. */
  emitting: unknown = NOTHING;
  /** Whether the values are windows, which hang or lose items if anything waits for their tasks. */
  carriesWindows = false;
  /** Whether they may hide windows. The source must then go on until a value has to wait. */
  mayCarryWindows = false;
  /** A first window comes before any producer is subscribed, and a group through `groupBy`. */
  feed: 'unknown' | 'plain' | 'grouped' = 'unknown';
  readonly sleepers = new Fifo<() => void>();
  readonly #hasRoom: () => boolean;
  #overtaken = 0;
  #servedBefore = 0;
  #isStarving = false;

  /** Lets waiting producers go on, in turn, for as long as there is room. */
  readonly wake = trampoline(() => {
    const sleeper = this.sleepers.size > 0 && this.isOpen && this.sleepers.shift();
    if (sleeper) sleeper();
    return !!sleeper;
  });

  constructor(hasRoom: () => boolean) {
    this.#hasRoom = hasRoom;
  }

  /** A consumer that has left holds nothing back. */
  get isOpen(): boolean {
    if (!this.subscriber?.closed && !this.#hasRoom())
      return this.carriesWindows || this.#isStarving;
    this.#overtaken = 0;
    return true;
  }

  /** Subscribes `observer` to `source` until `lifetime` ends, be that in the middle of this call. */
  subscribe<T>(source: Observable<T>, observer: Observer<T>, lifetime: Subscription): void {
    new Observable<T>((subscriber) => {
      this.subscriber = subscriber;
      lifetime.add(subscriber);
      if (!subscriber.closed) whileOffering(this, (to) => source.subscribe(to), subscriber);
      return this.wake;
    }).subscribe({
      // The offer is withdrawn while the consumer works: what its tasks subscribe to is their own.
      next: (value) => {
        this.received++;
        if (value !== this.emitting && (isObject(value) || typeof value === 'function')) {
          this.#inspect(value);
        }
        this.#isStarving = false;
        whileOffering(undefined, observer.next, value);
        // Only now: `bufferTime` drops what a producer gives it while it is emitting.
        this.#isStarving = this.emitting === NOTHING && this.#overtakes(value);
      },
      error: (error: unknown) => whileOffering(undefined, observer.error, error),
      complete: () => whileOffering(undefined, observer.complete, undefined),
    });
  }

  /** Looks at an object that was made on the way. Only the first few are worth looking into. */
  #inspect(value: unknown): void {
    const isSuspect = this.feed !== 'plain' && this.received < 9;
    this.mayCarryWindows ||= isSuspect;
    this.carriesWindows ||=
      (isSuspect ? holdsWindow : isWindow)(value) || (this.feed === 'grouped' && holdsWork(value));
  }

  /**
   * Counts a value that no producer is emitting, and returns whether there have been too many. A
   * clock can keep the consumer full for ever, and its empty buffers give it away sooner.
   */
  #overtakes(value: unknown): boolean {
    if (this.sleepers.size > 0 && this.served > this.#servedBefore) {
      this.#overtaken += Array.isArray(value) && value.length === 0 ? PATIENCE / 2 : 1;
    }
    this.#servedBefore = this.served;
    return this.#overtaken > PATIENCE;
  }
}

/** The producer's end. Create it while being subscribed. */
export class Outlet<T> {
  readonly #valve = offered;
  readonly #subscriber: Subscriber<T>;
  readonly #wake: () => void;
  #feedsConsumer: boolean;
  #isAsleep = false;

  constructor(subscriber: Subscriber<T>, wake: () => void) {
    this.#subscriber = subscriber;
    this.#feedsConsumer = !!findDownstream(
      subscriber,
      (link: object) => link === offered?.subscriber,
    );
    if (offered && this.#feedsConsumer) offered.feed = isGrouped(subscriber) ? 'grouped' : 'plain';
    this.#wake = () => {
      this.#isAsleep = false;
      wake();
    };
  }

  /** Whether the consumer wants another value. If not, `wake` is called when it does. */
  isWanted(): boolean {
    const valve = this.#valve;
    if (!valve || !this.#feedsConsumer || valve.isOpen) return true;
    if (!this.#isAsleep) valve.sleepers.push(this.#wake);
    this.#isAsleep = true;
    return false;
  }

  next(value: T): void {
    const valve = this.#valve;
    if (!valve) return this.#subscriber.next(value);
    const { received, emitting } = valve;
    valve.emitting = value;
    this.#subscriber.next(value);
    valve.emitting = emitting;
    this.#feedsConsumer ||= valve.received !== received;
  }
}
