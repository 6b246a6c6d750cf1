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
import { Fifo } from './structures/fifo.js';
import { leadsTo } from './subscriber-chain.js';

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
  readonly sleepers = new Fifo<() => void>();
  readonly #hasRoom: () => boolean;

  constructor(hasRoom: () => boolean) {
    this.#hasRoom = hasRoom;
  }

  /** A consumer that has left holds nothing back. */
  get isOpen(): boolean {
    return !!this.subscriber?.closed || this.#hasRoom();
  }

  /** Subscribes `observer` to `source` until `lifetime` ends, be that in the middle of this call. */
  subscribe<T>(source: Observable<T>, observer: Observer<T>, lifetime: Subscription): void {
    new Observable<T>((subscriber) => {
      this.subscriber = subscriber;
      lifetime.add(subscriber);
      if (!subscriber.closed) whileOffering(this, (to) => source.subscribe(to), subscriber);
      return () => this.wake();
    }).subscribe({
      // The offer is withdrawn while the consumer works: what its tasks subscribe to is their own.
      next: (value) => {
        this.received++;
        whileOffering(undefined, observer.next, value);
      },
      error: (error: unknown) => whileOffering(undefined, observer.error, error),
      complete: () => whileOffering(undefined, observer.complete, undefined),
    });
  }

  /** Lets waiting producers go on, in turn, for as long as there is room. */
  wake(): void {
    while (this.sleepers.size > 0 && this.isOpen) this.sleepers.shift()?.();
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
    this.#feedsConsumer = leadsTo(subscriber, this.#valve?.subscriber);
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
    const before = this.#valve?.received;
    this.#subscriber.next(value);
    this.#feedsConsumer ||= this.#valve?.received !== before;
  }
}
