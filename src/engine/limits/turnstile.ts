import type { SchedulerLike, Unsubscribable } from 'rxjs';
import { Heap, type HeapEntry } from '../structures/heap.js';
import { trampoline } from '../structures/trampoline.js';
import { afterCancelling, dispose } from '../teardown.js';
import { AlarmClock } from './alarm-clock.js';
import type { Entrance, Entrant, Ticket } from './entrance.js';
import { RateWindow, type RateLimit } from './rate-window.js';

/** A ticket of a `Turnstile`. */
export class Turn implements Ticket, HeapEntry {
  state: 'waiting' | 'admitted' | 'spent' = 'waiting';
  position = 0;
  /** Whatever else the attempt holds until it leaves. */
  permit: Unsubscribable | undefined;
  readonly priority: number;
  readonly #turnstile: Turnstile;

  constructor(
    turnstile: Turnstile,
    readonly entrant: Entrant,
    readonly index: number,
  ) {
    this.#turnstile = turnstile;
    this.priority = entrant.priority;
  }

  spend(): void {
    this.#turnstile.spend(this);
  }

  leave(): void {
    this.#turnstile.leave(this);
  }
}

/**
 * Admits attempts by priority and then by arrival, within a rate limit and outside any hold. Each
 * operator that needs one has its own, and a `TaskQueue` extends one. It keeps a timer only while
 * an attempt waits for time to pass.
 */
export class Turnstile implements Entrance {
  readonly maxCost: number;
  /** How many admitted attempts have not left. */
  running = 0;
  readonly #line = new Heap<Turn>();
  readonly #clock: AlarmClock;
  readonly #window: RateWindow | undefined;
  readonly #admitAll: () => void;
  #heldUntil: number | undefined;
  #places = 0;

  /** `stepped` is called after each admission and each look that found none to admit. */
  constructor(scheduler: SchedulerLike, rateLimit: RateLimit | undefined, stepped: () => void) {
    this.#clock = new AlarmClock(scheduler, () => this.advance());
    this.#window = rateLimit && new RateWindow(rateLimit);
    this.maxCost = this.#window?.limit ?? Infinity;
    this.#admitAll = trampoline(() => {
      const admitted = this.#admitNext();
      stepped();
      return admitted;
    });
  }

  /** Whether a further limit keeps everyone waiting. */
  protected isShut?(): boolean;
  /** Whether the first in line should wait a moment longer. */
  protected hesitates?(entrant: Entrant): boolean;
  /** The last word on the turn that could start now; `undefined` if none could. */
  protected detains?(turn: Turn | undefined): boolean;

  get waiting(): number {
    return this.#line.size;
  }

  get isCrowded(): boolean {
    return this.waiting > 0;
  }

  takePlace(): number {
    return this.#places++;
  }

  issue(entrant: Entrant): Turn {
    const turn = new Turn(this, entrant, entrant.place ?? this.takePlace());
    this.#line.push(turn);
    return turn;
  }

  hold(ms: number): void {
    if (ms > 0) this.#heldUntil = Math.max(this.#heldUntil ?? 0, this.#clock.now() + ms);
  }

  advance(): void {
    afterCancelling(this.#admitAll);
  }

  spend(turn: Turn): void {
    turn.state = 'spent';
    this.#window?.spend(turn.entrant.cost, this.#clock.now());
  }

  leave(turn: Turn): void {
    if (turn.state === 'waiting') this.#line.remove(turn);
    else this.running--;
    if (turn.state === 'admitted') this.#window?.release(turn.entrant.cost);
    dispose(turn.permit);
  }

  #admitNext(): boolean {
    const turn = this.#nextDue();
    if (this.detains?.(turn) || !turn) return false;
    this.#line.remove(turn);
    this.#window?.reserve(turn.entrant.cost);
    this.running++;
    turn.state = 'admitted';
    turn.entrant.admit();
    return true;
  }

  /** The first in line if its time has come. Otherwise the alarm is set for that time. */
  #nextDue(): Turn | undefined {
    const turn = this.isShut?.() ? undefined : this.#line.peek();
    if (turn && this.hesitates?.(turn.entrant)) {
      this.#clock.setAlarm(this.#clock.now() + 1);
      return undefined;
    }
    if (turn && (this.#window || this.#heldUntil !== undefined)) {
      const now = this.#clock.now();
      const opensAt = this.#window?.opensAt(turn.entrant.cost, now) ?? now;
      const dueAt = Math.max(opensAt, this.#heldUntil ?? now);
      if (dueAt > now) {
        this.#clock.setAlarm(dueAt);
        return undefined;
      }
      this.#heldUntil = undefined;
    }
    this.#clock.setAlarm(Infinity);
    return turn;
  }
}
