/**
 * A promise that tells when it is awaited, itself or through `then`. `await`, `return` in an `async`
 * function and `Promise.all` all give `then` both callbacks, which `catch` and `finally` do not.
 */
export class WatchedPromise<T> extends Promise<T> {
  awaited: (() => void) | undefined;

  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (onFulfilled && onRejected) this.awaited?.();
    return Object.assign(super.then(onFulfilled, onRejected), { awaited: this.awaited });
  }

  override finally(onFinally?: (() => void) | null): Promise<T> {
    const { awaited } = this;
    this.awaited = undefined;
    const derived = Object.assign(super.finally(onFinally), { awaited });
    this.awaited = awaited;
    return derived;
  }
}
