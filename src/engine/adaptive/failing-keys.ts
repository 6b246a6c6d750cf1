/** A key that has failed this often in a row has a fault of its own. */
const FAILURES_TO_BLAME_KEY = 3;
/** Keys that fail for good are never heard of again, so past this many it starts afresh. */
const MAX_KEYS = 1000;

/** Under `perKey`, tells a server that is full from one key's server that is down. */
export class FailingKeys {
  readonly #failures = new Map<unknown, number>();

  succeeded(key: unknown): void {
    this.#failures.delete(key);
  }

  /**
   * Counts an overload. Only a key's `'first'` in a row may speak of the number at once, and once
   * the key is `'blamed'` that one turns out not to have.
   */
  failed(key: unknown): 'first' | 'blamed' | 'repeated' {
    const count = (this.#failures.get(key) ?? 0) + 1;
    if (this.#failures.size >= MAX_KEYS) this.#failures.clear();
    this.#failures.set(key, count);
    return count === 1 ? 'first' : count === FAILURES_TO_BLAME_KEY ? 'blamed' : 'repeated';
  }
}
