import type { Observable } from 'rxjs';
import { dispose } from '../../engine/teardown.js';
import { GatePass } from './gate-pass.js';
import type { Gate } from '../types.js';

/** A gate that can serve several attempts at once. Any other gate sees one attempt at a time. */
export interface WideGate {
  /** `isUnused` says whether the pass has ended without an attempt, so that its rate can go back. */
  (request: { cost: number }, isUnused?: () => boolean): Observable<unknown>;
  /** How many attempts may wait at this gate or before it. Asked whenever the queue advances. */
  readonly width?: () => number;
  /** Whether it is a rate limit, so that its waits are the pace of the work and no interruption. */
  readonly isRate?: boolean;
}

/**
 * The passes that are under way through a queue's gates. A pass goes to whichever task is first in
 * line when it opens, so priority holds at the gates too. Gates are user code, so after a call that
 * changes anything the queue must look again.
 */
export class Gates {
  readonly #gates: readonly WideGate[];
  readonly #changed: () => void;
  readonly #passes: GatePass[] = [];
  readonly #used = new WeakSet<GatePass>();
  /** Whether only the first in line has a pass, until it is through. */
  #isNarrowed = false;

  constructor(gates: readonly Gate[], changed: () => void) {
    this.#gates = [...gates];
    this.#changed = changed;
  }

  get isWaiting(): boolean {
    return this.#passes.length > 0;
  }

  get isWaitingForRate(): boolean {
    const [first] = this.#passes;
    return !!first && !!this.#gates[first.passed]?.isRate;
  }

  /** Removes and returns a pass for `cost` that has opened or failed. */
  take(cost: number): GatePass | undefined {
    const found = this.#passes.findIndex(
      (pass) => pass.cost === cost && (pass.isOpen || pass.failure),
    );
    const pass = found < 0 ? undefined : this.#passes.splice(found, 1)[0];
    if (pass) this.#isNarrowed = false;
    if (pass && !pass.failure) this.#used.add(pass);
    return pass;
  }

  /**
   * Begins or drops one pass, and returns whether it did. `nextCosts` gives the costs of up to `count`
   * attempts that could start now, in order. Each has one pass.
   */
  adjust(nextCosts: (count: number) => number[]): boolean {
    const passes = this.#passes;
    const room = this.#room();
    const costs = nextCosts(passes.length + 1);
    const nextCost = costs[passes.length];
    // A pass that is through before its turn must not wait, since its rate was counted as it opened.
    this.#isNarrowed ||= passes.some((pass) => pass.isOpen || pass.failure);
    const isTooWide = passes.length > 1 && (room < 0 || this.#isNarrowed);
    if (isTooWide || passes.some(({ cost }, position) => cost !== costs[position])) {
      dispose(passes.pop());
    } else if (nextCost !== undefined && (passes.length === 0 || (room > 0 && !this.#isNarrowed))) {
      this.#begin(nextCost);
    } else {
      return false;
    }
    return true;
  }

  /** Drops every pass, and returns whether there was any. */
  leave(): boolean {
    const passes = this.#passes.splice(0);
    for (const pass of passes) dispose(pass);
    return passes.length > 0;
  }

  #begin(cost: number): void {
    const isUnused = (): boolean => pass.closed && !this.#used.has(pass);
    const gates = this.#gates.map((gate): Gate =>
      gate.width ? (request) => gate(request, isUnused) : gate,
    );
    const pass = new GatePass(gates, cost, this.#changed);
    this.#passes.push(pass);
    pass.enter();
  }

  /** How many more passes the narrowest gate has room for, counting those on their way to it. */
  #room(): number {
    const rooms = this.#gates.map(
      ({ width }, position) =>
        (width?.() ?? 1) - this.#passes.filter(({ passed }) => passed <= position).length,
    );
    return Math.min(...rooms);
  }
}
