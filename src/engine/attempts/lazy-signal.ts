/** One attempt's `AbortSignal`, made only if it is read: it costs many times the rest of a task. */
export class LazySignal implements ProxyHandler<object> {
  #controller: AbortController | undefined;
  #abortion: { readonly reason: unknown } | undefined;

  /**
   * Turns a context whose `signal` is this object into one that has the real signal. A getter on a
   * prototype would not survive `{ ...context }`, and an own one takes several times as long to make.
   */
  reveal<Context extends { signal: LazySignal }>(
    context: Context,
  ): Omit<Context, 'signal'> & { signal: AbortSignal } {
    return new Proxy<object>(context, this) as never;
  }

  /** The proxy's trap. */
  get(context: Record<PropertyKey, unknown>, name: PropertyKey): unknown {
    const value = context[name];
    return value === this ? (context[name] = this.#signal()) : value;
  }

  abort(reason: unknown): void {
    this.#abortion ??= { reason };
    this.#controller?.abort(reason);
  }

  /** Node's `console.log` looks behind a proxy, and finds this object. */
  [Symbol.for('nodejs.util.inspect.custom')](): AbortSignal {
    return this.#signal();
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortion) this.#controller.abort(this.#abortion.reason);
    return this.#controller.signal;
  }
}
