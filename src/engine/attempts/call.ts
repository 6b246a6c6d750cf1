import { EmptyError, isObservable, noop, Subscriber, type Observable, type Observer } from 'rxjs';
import { isObject } from '../../checks.js';
import { dispose, report } from '../teardown.js';

/** User code, and who hears how it went. */
export interface CallHandler {
  work(): unknown;
  /** Called after the work's teardown, with its value or its reason; not if it is cancelled. */
  ended(ok: boolean, result: unknown): void;
  /** Hears each emission of an Observable. With this, completing empty is a success. */
  readonly mirror?: ((value: unknown) => void) | undefined;
}

/** It exists before `subscribe` is called, so that a synchronous Observable can be cut short. */
class CallSubscriber extends Subscriber<unknown> {
  isSubscribing = true;

  override error(reason?: unknown): void {
    // This is how a teardown's error arrives if the Observable ends while it is being subscribed.
    if (this.isSubscribing && this.isStopped) report(reason);
    else super.error(reason);
  }
}

/**
 * Follows user code to its end, whether it gives a value, a promise or an Observable. Unless it was
 * cancelled it can then run again, which spares a busy worker most of its allocations.
 */
export class Call implements Observer<unknown> {
  /** The promise that is being waited for. */
  promise: unknown;
  /** Whether the latest result was an Observable. */
  streamed = false;
  #subscriber: CallSubscriber | undefined;
  #ok = false;
  #result: unknown;

  readonly #resolved = (value: unknown): void => {
    this.promise = undefined;
    this.streamed = isObject(value) && isObservable(value);
    if (!this.streamed) this.handler?.ended(true, value);
    else if (this.handler) this.#subscribe(value as Observable<unknown>);
  };
  readonly #rejected = (reason: unknown): void => {
    this.promise = undefined;
    this.handler?.ended(false, reason);
  };

  constructor(public handler: CallHandler | undefined) {}

  run(): void {
    let result: unknown;
    try {
      result = this.handler?.work();
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
        Promise.resolve((this.promise = result)).then(this.#resolved, this.#rejected);
        return;
      }
    } catch (reason) {
      this.#rejected(reason);
      return;
    }
    this.#resolved(result);
  }

  cancel(): void {
    this.handler = undefined;
    dispose(this.#subscriber);
  }

  next(value: unknown): void {
    this.#ok = true;
    this.#result = value;
    this.handler?.mirror?.(value);
  }

  error(reason: unknown): void {
    this.#ok = false;
    this.#result = reason;
    this.#endStream();
  }

  complete(): void {
    if (!this.#ok) this.#result = new EmptyError();
    this.#endStream();
  }

  #subscribe(source: Observable<unknown>): void {
    const subscriber = (this.#subscriber = new CallSubscriber(this));
    this.#ok = !!this.handler?.mirror;
    try {
      // An Observable of RxJS 6 returns a subscription of its own.
      subscriber.add(source.subscribe(subscriber));
    } catch (error) {
      subscriber.error(error);
    }
    subscriber.isSubscribing = false;
    if (subscriber.closed) this.#endStream();
  }

  #endStream(): void {
    dispose(this.#subscriber);
    // The teardown must run first, and it only exists once `subscribe` has returned.
    if (this.#subscriber?.isSubscribing) return;
    const result = this.#result;
    this.#subscriber = this.#result = undefined;
    this.handler?.ended(this.#ok, result);
  }
}

/** A `Call` for a hook, whose value does not matter. */
export function hookCall(work: CallHandler['work'], ended: CallHandler['ended']): Call {
  return new Call({ work, ended, mirror: noop });
}
