import { Execution } from '../attempts/execution.js';
import type { LazySignal } from '../attempts/lazy-signal.js';
import type { Policy } from '../attempts/policy.js';

/** One page: first its fetch, which takes no worker of an operator, and then what that gave. */
export class PageFetch<C, T> extends Execution {
  readonly isPage = true;
  result: { readonly ok: boolean; readonly value: unknown } | undefined;
  /** The cursor that `upcoming` has after this page's, or why it could not be read. */
  follower: { readonly cursor: C; readonly failure?: { readonly cause: unknown } } | undefined;
  items: readonly T[] = [];
  /** The cursor to resume from once this page is done. */
  next: C | null | undefined;
  readonly #fetch: (signal: LazySignal) => unknown;
  readonly #done: () => void;

  /** `print` is the cursor as it was before `fetchPage` could change it. */
  constructor(
    policy: Policy,
    readonly page: number,
    readonly cursor: C,
    readonly print: string,
    fetch: (signal: LazySignal) => unknown,
    done: () => void,
  ) {
    super(policy);
    this.#fetch = fetch;
    this.#done = done;
    this.begin();
  }

  protected perform(signal: LazySignal): unknown {
    return this.#fetch(signal);
  }

  protected settled(ok: boolean, value: unknown): void {
    this.result = { ok, value };
    this.#done();
  }
}
