import type { SchedulerLike } from 'rxjs';
import { createLimit, type Limit } from '../engine/limits/concurrency.js';
import type { Entrant } from '../engine/limits/entrance.js';
import { Turnstile, type Turn } from '../engine/limits/turnstile.js';
import { isAboutToClose } from '../engine/subscriber-chain.js';
import { dispose } from '../engine/teardown.js';
import { GatePass } from './gate-pass.js';
import type { Gate, TaskQueueOptions } from './types.js';

/** A turnstile with a queue's further limits: concurrency, pausing and gates. */
export class SharedTurnstile extends Turnstile {
  limit: Limit;
  paused: boolean;
  readonly #gates: readonly Gate[];
  /**
   * One pass is under way at a time, however many tasks wait. It goes to whichever task is first in
   * line when it opens, so priority holds at the gates too.
   */
  #pass: GatePass | undefined;

  constructor(options: TaskQueueOptions, scheduler: SchedulerLike, stepped: () => void) {
    super(scheduler, options.rateLimit, stepped);
    this.limit = createLimit(options.concurrency ?? Infinity);
    this.paused = options.paused ?? false;
    this.#gates = [...(options.gates ?? [])];
  }

  protected override isShut(): boolean {
    return this.paused || this.running >= this.limit.value;
  }

  /** `forkJoin` and the like cancel their tasks one by one. The first must not make way for the rest. */
  protected override hesitates({ owner }: Entrant): boolean {
    return isAboutToClose(owner);
  }

  // Gates are user code, so each branch that runs one leaves the decision to a further look.
  protected override detains(turn: Turn | undefined): boolean {
    if (this.#gates.length === 0) return false;
    const pass = this.#pass;
    if (!pass) {
      if (!turn) return true;
      this.#pass = new GatePass(this.#gates, turn.entrant.cost, () => this.advance());
      this.#pass.enter();
    } else if (turn?.entrant.cost !== pass.cost || pass.failure) {
      this.#pass = undefined;
      if (pass.failure && turn?.entrant.cost === pass.cost)
        turn.entrant.interrupt(pass.failure.error);
      dispose(pass);
      this.advance();
    } else if (pass.isOpen) {
      this.#pass = undefined;
      turn.permit = pass;
      pass.handTo(turn.entrant);
      return false;
    }
    return true;
  }
}
