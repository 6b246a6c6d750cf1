/** One attempt's `AbortSignal`, made only if it is read: it costs many times the rest of a task. */
export class LazySignal {
  #controller: AbortController | undefined;
  #abortion: { readonly reason: unknown } | undefined;

  /**
   * Turns a context whose `signal` is this object into one that has the real signal. A getter on a
   * prototype would not survive `{ ...context }`, and an own one takes several times as long to make.
   */
  reveal<Context extends { signal: LazySignal }>(
    context: Context,
  ): Omit<Context, 'signal'> & { signal: AbortSignal } {
    return new Proxy<object>(context, REVEAL_SIGNAL) as never;
  }

  abort(reason: unknown): void {
    this.#abortion ??= { reason };
    this.#controller?.abort(reason);
  }

  read(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortion) this.#controller.abort(this.#abortion.reason);
    return this.#controller.signal;
  }

  /** Node's `console.log` looks behind a proxy, and finds this object. */
  [Symbol.for('nodejs.util.inspect.custom')](): AbortSignal {
    return this.read();
  }
}

/** Keep this a plain object: V8 skips the first traps of a handler whose class has a computed member. */
const REVEAL_SIGNAL: ProxyHandler<Record<PropertyKey, unknown>> = {
  get(context, name) {
    const value = context[name];
    return value instanceof LazySignal ? (context[name] = value.read()) : value;
  },
};
