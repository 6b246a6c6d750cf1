import { defer, Subscription, throwIfEmpty } from 'rxjs';
import { anObservable } from '../../checks.js';
import type { Gate } from '../types.js';

/** The passage through a queue's gates for one attempt, before it is known which attempt. */
export class GatePass extends Subscription {
  /** How many gates have opened. */
  passed = 0;
  failure: { readonly error: unknown } | undefined;
  readonly #gates: readonly Gate[];

  /** `changed` is called when a gate opens or errors. */
  constructor(
    gates: readonly Gate[],
    readonly cost: number,
    public changed: () => void,
  ) {
    super();
    this.#gates = gates;
  }

  get isOpen(): boolean {
    return this.passed === this.#gates.length;
  }

  enter(): void {
    const position = this.passed;
    const gate = this.#gates[position];
    if (!gate || this.closed) return;
    const label = `TaskQueue: the result of gates[${position}]`;
    const gate$ = defer(() => {
      const result = gate({ cost: this.cost });
      anObservable(result, label);
      return result;
    }).pipe(throwIfEmpty(() => new TypeError(`${label} completed without emitting`)));

    // It stays subscribed after its first emission, which is what holds its permit.
    const subscription = gate$.subscribe({
      next: () => {
        if (this.passed > position) return;
        this.passed++;
        this.enter();
        if (position + 1 === this.passed) this.changed();
      },
      error: (error: unknown) => {
        this.failure ??= { error };
        this.changed();
      },
    });
    this.add(subscription);
  }
}
