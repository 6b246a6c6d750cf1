import { asyncScheduler, type Subscription } from 'rxjs';
import { AlarmClock } from '../engine/limits/alarm-clock.js';
import { isAdaptive, Limit } from '../engine/limits/concurrency.js';
import { KeyLimits } from '../engine/limits/key-limits.js';
import { Limiter } from '../engine/limits/limiter.js';
import { windowsOf } from '../engine/limits/throttle.js';
import { Breaker } from './breaker.js';
import { Gates } from './gates.js';
import type { Member } from './member.js';
import type { Blocked, TaskQueueOptions } from './types.js';

/** The one place that decides what a queue starts. */
export class QueueLimiter extends Limiter {
  override demand = 0;
  /** How many tasks wait in the backlog, behind one that is in line. */
  backlogged = 0;
  paused: boolean;
  /** Whether nothing has changed since a look found nothing to start. */
  isAtRest = true;
  blocked: Blocked | undefined;
  readonly keys: KeyLimits<Member>;
  readonly hasPerKey: boolean;
  readonly breaker: Breaker | undefined;
  readonly #gates: Gates | undefined;
  readonly #stepped: (isAtRest: boolean) => boolean;
  /** The cost of every task in line, or `NaN` if they differ. */
  #commonCost: number | undefined;
  #isWary = false;
  #tick: Subscription | undefined;

  /** `stepped` is called after each look at the line, and returns whether it changed anything. */
  constructor(options: TaskQueueOptions, stepped: (isAtRest: boolean) => boolean) {
    const { concurrency = Infinity, scheduler = asyncScheduler, perKey, breaker, gates } = options;
    const limit = isAdaptive(concurrency) ? concurrency.createLimit() : new Limit(concurrency);
    super(new AlarmClock(scheduler), windowsOf(options.rateLimit), limit);
    this.paused = options.paused ?? false;
    this.keys = new KeyLimits(perKey, this.clock, (member) => member.lineUp());
    this.hasPerKey = !!perKey;
    this.breaker = breaker && new Breaker(breaker, this.clock);
    this.#gates = gates?.length ? new Gates(gates, () => this.advance()) : undefined;
    this.#stepped = stepped;
  }

  get isFull(): boolean {
    return !this.limit.hasRoomBeside(this.running);
  }

  /** Hears that a task has joined the line. */
  linedUp(cost: number): void {
    this.isAtRest = false;
    this.#commonCost = this.line.size === 1 || cost === this.#commonCost ? cost : NaN;
  }

  /**
   * A subscriber is about to leave. Others may follow it in this very tick, as on a shared `takeUntil`,
   * so whatever could start in its place waits for the next.
   */
  hesitate(): void {
    this.#isWary = true;
  }

  /** Undoes `hesitate`, once it is known that no other subscriber is leaving. */
  stopHesitating(): void {
    this.#endTick();
    this.advance();
  }

  protected override step(): boolean {
    this.isAtRest = false;
    const hasActed = this.#tryToStart(this.line.peek() as Member | undefined);
    if (this.#stepped(!hasActed) || hasActed) return true;
    this.#isWary = false;
    if (this.line.size === 0) this.#endTick();
    this.isAtRest = true;
    return false;
  }

  /** Returns whether it did anything. */
  #tryToStart(first: Member | undefined): boolean {
    this.blocked = undefined;
    const blockedUntil = first && this.#blockedUntil(first.request.cost);
    this.wakeAt(blockedUntil);
    if (!first || blockedUntil) return !!this.#gates?.leave();
    if (this.#isWary) this.#tick ??= this.clock.scheduler.schedule(() => this.stopHesitating());
    if (!this.#tick && !first.confirm()) return true;
    if (this.#gates) return this.#passGates(this.#gates, first);
    if (!this.#tick) first.grant();
    return !this.#tick;
  }

  #blockedUntil(cost: number): number | undefined {
    const { breaker, throttle } = this;
    if (this.paused) return Infinity;
    const probeAt = breaker?.blockedUntil();
    if (probeAt) this.#block('breaker', breaker?.probe ? undefined : probeAt);
    if (probeAt || this.isFull) return probeAt ?? Infinity;
    const opensAt = throttle.blockedUntil(cost);
    if (opensAt) this.#block(throttle.heldUntil ? 'server' : 'rate', opensAt);
    return opensAt;
  }

  #passGates(gates: Gates, first: Member): boolean {
    const { cost } = first.request;
    if (gates.isWaiting) this.#block('gate', undefined);
    if (this.#tick) return false;
    const pass = gates.take(cost);
    if (pass) first.usePass(pass);
    return !!pass || gates.adjust(cost, (count) => this.#couldStart(count, cost));
  }

  /** A gate may spend a shared quota as it opens, so no pass is begun on a guess. */
  #couldStart(count: number, cost: number): boolean {
    return (
      cost === this.#commonCost &&
      count <= this.line.size + (cost === 1 ? this.backlogged : 0) &&
      this.limit.hasRoomBeside(this.running + count - 1) &&
      !this.throttle.blockedUntil(cost * count) &&
      !this.breaker?.isOpen
    );
  }

  #block(by: Blocked['by'], until: number | undefined): void {
    this.blocked = { by, until: until && until - this.clock.offset };
  }

  #endTick(): void {
    this.#tick?.unsubscribe();
    this.#tick = undefined;
  }
}
