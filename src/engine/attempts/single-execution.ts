import type { TaskContext } from '../task.js';
import { Execution, type AttemptRules } from './execution.js';
import type { LazySignal } from './lazy-signal.js';

/** What a `SingleExecution` does, and whom it tells. */
export interface Errand {
  readonly index: number;
  readonly stop: () => void;
  work(context: TaskContext): unknown;
  settled(ok: boolean, result: unknown): void;
}

/** Work that takes no slot of an operator, such as fetching a page. */
export class SingleExecution extends Execution {
  readonly #errand: Errand;

  constructor(rules: AttemptRules, errand: Errand) {
    super(rules);
    this.#errand = errand;
    this.begin();
  }

  protected perform(signal: LazySignal): unknown {
    const { index, stop } = this.#errand;
    return this.#errand.work(
      signal.attachTo({ index, attempt: this.attempts, signal: undefined, stop }),
    );
  }

  protected settled(ok: boolean, result: unknown): void {
    this.#errand.settled(ok, result);
  }
}
