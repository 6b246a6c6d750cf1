import { defer, Subscription, throwIfEmpty } from 'rxjs';
import { anObservable } from '../checks.js';
import type { Entrant } from '../engine/limits/entrance.js';
import type { Gate } from './types.js';

/** The passage through a queue's gates for one attempt, before it is known which attempt. */
export class GatePass {
  isOpen = false;
  failure: { readonly error: unknown } | undefined;
  /** Called when the last gate opens, and when any of them errors. */
  #changed: () => void;
  readonly #gates: readonly Gate[];
  readonly #subscription = new Subscription();

  constructor(
    gates: readonly Gate[],
    readonly cost: number,
    changed: () => void,
  ) {
    this.#gates = gates;
    this.#changed = changed;
  }

  enter(position = 0): void {
    if (this.#subscription.closed) return;
    const gate = this.#gates[position];
    if (!gate) {
      this.isOpen = true;
      this.#changed();
      return;
    }
    const label = `TaskQueue: the result of gates[${position}]`;
    const gate$ = defer(() => {
      const result = gate({ cost: this.cost });
      anObservable(result, label);
      return result;
    }).pipe(throwIfEmpty(() => new TypeError(`${label} completed without emitting`)));

    // It stays subscribed after its first emission, which is what holds its permit.
    let hasOpened = false;
    const subscription = gate$.subscribe({
      next: () => {
        if (hasOpened) return;
        hasOpened = true;
        this.enter(position + 1);
      },
      error: (error: unknown) => {
        this.failure ??= { error };
        this.#changed();
      },
    });
    this.#subscription.add(subscription);
  }

  /** From now on, a gate that errors fails this attempt. */
  handTo(entrant: Entrant): void {
    this.#changed = () => entrant.interrupt(this.failure?.error);
  }

  unsubscribe(): void {
    this.#subscription.unsubscribe();
  }
}
