/**
 * Makes `instanceof` hold for an error from another copy of this package, as when one part of a
 * program loads it with `import` and another with `require`.
 */
export function recognizeAcrossCopies(errorClass: { prototype: Error }, name: string): void {
  const brand = Symbol.for(`rxjs-bulk.${name}`);
  Object.defineProperty(errorClass.prototype, brand, { value: true });
  Object.defineProperty(errorClass, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      // A subclass inherits this method, but must not claim its parent's instances.
      return this === errorClass
        ? brand in Object(value)
        : Function[Symbol.hasInstance].call(this, value);
    },
  });
}

/** The end of a message that quotes its cause. */
export function detail(cause: unknown): string {
  const message = (cause as { message?: unknown } | undefined)?.message ?? cause;
  return typeof message === 'string' ? `: ${message}` : '';
}
