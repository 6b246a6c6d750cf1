import { EmptyError, isObservable, noop, Observable, type Observer, type Subscription } from 'rxjs';
import { isObject } from '../../checks.js';
import { dispose } from '../teardown.js';

/** User code, and who hears how it went. */
export interface Callee {
  work(): unknown;
  /** Called after the work's teardown, with its value or its reason; not if it is cancelled. */
  ended(ok: boolean, result: unknown): void;
  /** Hears each emission of an Observable. With this, completing empty is a success. */
  readonly mirror?: ((value: unknown) => void) | undefined;
}

/**
 * Follows user code to its end, whether it gives a value, a promise or an Observable. Unless it was
 * cancelled it can then run again, which spares a busy slot most of its allocations.
 */
export class Call implements Observer<unknown> {
  /** Whether the latest result was an Observable. */
  streamed = false;
  #callee: Callee | undefined;
  #subscription: Subscription | undefined;
  #isSubscribing = false;
  #ok = false;
  #result: unknown;

  readonly #resolved = (value: unknown): void => {
    this.streamed = isObject(value) && isObservable(value);
    if (!this.streamed) this.#callee?.ended(true, value);
    else if (this.#callee) this.#subscribe(value as Observable<unknown>);
  };
  readonly #rejected = (reason: unknown): void => this.#callee?.ended(false, reason);

  constructor(callee: Callee) {
    this.#callee = callee;
  }

  run(): void {
    let result: unknown;
    try {
      result = this.#callee?.work();
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
        Promise.resolve(result).then(this.#resolved, this.#rejected);
        return;
      }
    } catch (reason) {
      this.#rejected(reason);
      return;
    }
    this.#resolved(result);
  }

  cancel(): void {
    this.#callee = undefined;
    dispose(this.#subscription);
  }

  next(value: unknown): void {
    this.#ok = true;
    this.#result = value;
    this.#callee?.mirror?.(value);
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
    this.#ok = !!this.#callee?.mirror;
    this.#isSubscribing = true;
    // The wrapper gets hold of the subscription before a synchronous source starts to emit.
    const { closed } = new Observable((subscriber) => {
      this.#subscription = subscriber;
      source.subscribe(subscriber);
    }).subscribe(this);
    this.#isSubscribing = false;
    if (closed) this.#endStream();
  }

  #endStream(): void {
    // The teardown must run first, and it only exists once `subscribe` has returned.
    if (this.#isSubscribing) return;
    const result = this.#result;
    dispose(this.#subscription);
    this.#subscription = this.#result = undefined;
    this.#callee?.ended(this.#ok, result);
  }
}

/** A `Call` for a hook, whose value does not matter. */
export function hookCall(work: Callee['work'], ended: Callee['ended']): Call {
  return new Call({ work, ended, mirror: noop });
}

/**
 * Keeps an item that is a promise from raising an unhandled rejection while it waits its turn.
 * Other thenables are left alone: asking a lazy one for its result would start it.
 */
export function expectRejection(item: unknown): void {
  if (isObject(item) && item[Symbol.toStringTag] === 'Promise') {
    Promise.resolve(item).catch(noop);
  }
}
