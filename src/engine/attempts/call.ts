import { EmptyError, isObservable, noop, Observable, type Subscription } from 'rxjs';
import { hasMethod, isObject } from '../checks.js';
import { dispose } from '../teardown.js';

/** Hears how a `Call` went. */
export interface CallObserver {
  /** Called once, after the call's teardown, with its value or its reason; not if it is cancelled. */
  ended(ok: boolean, result: unknown): void;
  /** Hears each emission of an Observable. With this, completing empty is a success. */
  readonly mirror?: ((value: unknown) => void) | undefined;
}

/** Follows one call of user code to its end, whether it gives a value, a promise or an Observable. */
export class Call {
  /** Whether the result turned out to be an Observable. */
  streamed = false;
  #observer: CallObserver | undefined;
  #subscription: Subscription | undefined;
  #controller: AbortController | undefined;
  #cancellation: { reason: unknown } | undefined;

  constructor(observer: CallObserver) {
    this.#observer = observer;
  }

  /** Made on first use, because an `AbortController` costs many times the rest of a call. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#cancellation) this.#controller.abort(this.#cancellation.reason);
    return this.#controller.signal;
  }

  run(code: () => unknown): void {
    let result: unknown;
    try {
      result = code();
      if (hasMethod(result, 'then')) {
        Promise.resolve(result).then(
          (value) => this.#take(value),
          (reason: unknown) => this.#end(false, reason),
        );
        return;
      }
    } catch (reason) {
      this.#end(false, reason);
      return;
    }
    this.#take(result);
  }

  /** Unsubscribes and aborts the signal. The observer hears no more. */
  cancel(reason?: unknown): void {
    this.#observer = undefined;
    this.#cancellation ??= { reason };
    dispose(this.#subscription);
    this.#controller?.abort(reason);
  }

  #take(result: unknown): void {
    if (!isObservable(result)) this.#end(true, result);
    else if (this.#observer) this.#subscribe(result, this.#observer.mirror);
  }

  #subscribe(source: Observable<unknown>, mirror: CallObserver['mirror']): void {
    this.streamed = true;
    let ok = mirror !== undefined;
    let result: unknown;
    // A teardown only exists once `subscribe` has returned, so the end needs that too.
    let awaited = 2;
    const arrive = (): void => {
      if (--awaited > 0) return;
      dispose(this.#subscription);
      this.#end(ok, result);
    };
    // The wrapper gets hold of the subscription before a synchronous source starts to emit.
    new Observable((subscriber) => {
      this.#subscription = subscriber;
      source.subscribe(subscriber);
    }).subscribe({
      next: (value) => {
        ok = true;
        result = value;
        mirror?.(value);
      },
      error: (reason: unknown) => {
        ok = false;
        result = reason;
        arrive();
      },
      complete: () => {
        if (!ok) result = new EmptyError();
        arrive();
      },
    });
    arrive();
  }

  #end(ok: boolean, result: unknown): void {
    const observer = this.#observer;
    this.#observer = undefined;
    observer?.ended(ok, result);
  }
}

/** A `Call` for a hook, whose value does not matter. */
export function hookCall(ended: CallObserver['ended']): Call {
  return new Call({ ended, mirror: noop });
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
