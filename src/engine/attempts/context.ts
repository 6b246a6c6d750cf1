import type { TaskContext } from '../task.js';
import type { Call } from './call.js';

/** The part of a context that all work gets. */
export class AttemptContext {
  // An own getter survives `{ ...context }`, which one on the prototype would not.
  static readonly #signal: PropertyDescriptor = {
    enumerable: true,
    get(this: AttemptContext): AbortSignal {
      return this.#call.signal;
    },
  };

  declare readonly signal: AbortSignal;
  readonly #call: Call;

  constructor(
    call: Call,
    readonly attempt: number,
  ) {
    this.#call = call;
    Object.defineProperty(this, 'signal', AttemptContext.#signal);
  }
}

/** The context of work that has a place in a sequence. */
export class ItemContext extends AttemptContext implements TaskContext {
  constructor(
    call: Call,
    attempt: number,
    readonly index: number,
    readonly stop: () => void,
  ) {
    super(call, attempt);
  }
}
