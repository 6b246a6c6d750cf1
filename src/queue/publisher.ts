import { BehaviorSubject, distinctUntilChanged, map, Subject, type Observable } from 'rxjs';
import { Fifo } from '../engine/structures/fifo.js';
import type { QueueEvent } from './types.js';

/**
 * Feeds a queue's `events$`, `state$` and `blocked$`. Events are gathered, and sent when the queue is
 * consistent, so a listener is free to call back into it.
 */
export class Publisher {
  readonly #events = new Subject<QueueEvent>();
  readonly #unsent = new Fifo<QueueEvent>();
  readonly #changes = new BehaviorSubject<void>(undefined);
  #concurrency: number;

  constructor(concurrency: number) {
    this.#concurrency = concurrency;
  }

  get isStateObserved(): boolean {
    return this.#changes.observed;
  }

  watchEvents(): Observable<QueueEvent> {
    return this.#events.asObservable();
  }

  /** Emits what `read` gives: on subscription, and when `publishState` finds it changed. */
  watch<T extends object | undefined>(read: () => T): Observable<T> {
    return this.#changes.pipe(map(read), distinctUntilChanged<T>(haveSameMembers));
  }

  record(type: Exclude<QueueEvent['type'], 'resized'>, id: number, result?: unknown): void {
    if (!this.#events.observed) return;
    const hasReason = type === 'rejected' || type === 'retrying';
    if (type === 'fulfilled') this.#unsent.push({ type, id, value: result });
    else this.#unsent.push(hasReason ? { type, id, reason: result } : { type, id });
  }

  publishEvents(concurrency: number): void {
    if (concurrency !== this.#concurrency && this.#events.observed) {
      this.#unsent.push({ type: 'resized', concurrency });
    }
    this.#concurrency = concurrency;
    for (let event; (event = this.#unsent.shift());) this.#events.next(event);
  }

  publishState(): void {
    this.#changes.next();
  }
}

function haveSameMembers(a: object | undefined, b: object | undefined): boolean {
  return a && b ? (Object.keys(a) as never[]).every((key) => a[key] === b[key]) : a === b;
}
