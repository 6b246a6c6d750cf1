/** One attempt's `AbortSignal`, made only if it is read: it costs many times the rest of a task. */
export class LazySignal implements ProxyHandler<object> {
  #controller: AbortController | undefined;
  #abortion: { readonly reason: unknown } | undefined;

  /**
   * Fills in the `signal` of a context. A getter on a prototype would not survive `{ ...context }`,
   * and defining an own one takes several times as long as making a proxy.
   */
  attachTo<Context extends { signal: undefined }>(
    context: Context,
  ): Omit<Context, 'signal'> & { signal: AbortSignal } {
    return new Proxy<object>(context, this) as never;
  }

  /** The proxy's trap. */
  get(context: Record<PropertyKey, unknown>, name: PropertyKey): unknown {
    if (name !== 'signal' || context.signal) return context[name];
    this.#controller ??= new AbortController();
    if (this.#abortion) this.#controller.abort(this.#abortion.reason);
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    this.#abortion ??= { reason };
    this.#controller?.abort(reason);
  }
}
