import { asyncScheduler, type Subscription } from 'rxjs';
import { AlarmClock } from '../engine/limits/alarm-clock.js';
import { isAdaptive, ConcurrencyLimit } from '../engine/limits/concurrency.js';
import { KeyLimits, type PerKeyOptions } from '../engine/limits/key-limits.js';
import { Limiter } from '../engine/limits/limiter.js';
import type { PermitRequest } from '../engine/limits/request.js';
import { rateLimitsOf } from '../engine/limits/rate-limiter.js';
import { Breaker } from './breaker/breaker.js';
import type { Circuit, KeyCircuits } from './breaker/circuit.js';
import type { QueueEntry } from './queue-entry.js';
import { Gates } from './gates/gates.js';
import type { Blocked, TaskQueueOptions } from './types.js';

/** The one place that decides what a queue starts. */
export class QueueLimiter extends Limiter {
  limit: ConcurrencyLimit;
  /** How many tasks would start if they could. */
  demand = 0;
  /** How many tasks wait in the `TaskBuffer`, behind one that is in line. */
  buffered = 0;
  paused: boolean;
  /** Whether nothing has changed since a look found nothing to start. */
  isUpToDate = true;
  blocked: Blocked | undefined;
  readonly keys: KeyLimits<QueueEntry>;
  readonly perKey: PerKeyOptions | undefined;
  readonly breaker: Breaker | undefined;
  /** With `perKey`, all the queue's users share what the breaker knows of their keys. */
  readonly circuits: KeyCircuits | undefined;
  readonly #entries: readonly QueueEntry[];
  readonly #gates: Gates | undefined;
  readonly #stepped: (isUpToDate: boolean) => boolean;
  /** The task that was chosen to be the breaker's next probe. */
  #probe: QueueEntry | undefined;
  #running = 0;
  #isRefillDeferred = false;
  #refillTimer: Subscription | undefined;

  /** `stepped` is called after each look at the line, and returns whether it changed anything. */
  constructor(
    options: TaskQueueOptions,
    entries: readonly QueueEntry[],
    stepped: (isUpToDate: boolean) => boolean,
  ) {
    const { concurrency = Infinity, scheduler = asyncScheduler, perKey, breaker, gates } = options;
    const limit = isAdaptive(concurrency)
      ? concurrency.createLimit()
      : new ConcurrencyLimit(concurrency);
    super({ clock: new AlarmClock(scheduler), rateLimits: rateLimitsOf(options.rateLimit), limit });
    this.limit = limit;
    this.paused = options.paused ?? false;
    this.keys = new KeyLimits(
      perKey,
      this.clock,
      (entry) => entry.enqueue(),
      () => this.advance(),
    );
    this.perKey = perKey && { concurrency: perKey.concurrency };
    this.breaker = breaker && new Breaker(breaker, this.clock, () => this.advance());
    this.circuits = perKey && new Map();
    this.#entries = entries;
    this.#gates = gates?.length ? new Gates(gates, () => this.advance()) : undefined;
    this.#stepped = stepped;
  }

  override get canBypass(): boolean {
    return false;
  }

  get giveUpMs(): number | undefined {
    return this.breaker?.giveUpMs;
  }

  get running(): number {
    return this.#running;
  }

  get isAtRateGate(): boolean {
    return !!this.#gates?.isWaitingForRate;
  }

  get isFull(): boolean {
    return !this.limit.hasRoomBeside(this.running);
  }

  /** Sets a fixed concurrency, which also ends all that `adaptive` does. */
  resize(concurrency: number): void {
    this.limit = new ConcurrencyLimit(concurrency);
    this.governor = undefined;
  }

  takeSlot(): void {
    this.#running++;
  }

  freeSlot(): void {
    this.#running--;
  }

  /**
   * A subscriber is about to leave. Others may follow it in this very tick, as on a shared `takeUntil`,
   * so whatever could start in its place waits for the next.
   */
  deferRefill(): void {
    this.#isRefillDeferred = true;
  }

  /** Undoes `deferRefill`, once it is known that no other subscriber is leaving. */
  refillNow(): void {
    this.#isRefillDeferred = false;
    this.#stopRefillTimer();
    this.advance();
  }

  protected override step(): boolean {
    this.isUpToDate = false;
    const hasActed = this.#tryToStart(this.#first());
    if (this.#stepped(!hasActed && !(this.#refillTimer && this.waiters.size > 0)) || hasActed)
      return true;
    this.#isRefillDeferred = false;
    if (this.waiters.size === 0) this.#stopRefillTimer();
    this.isUpToDate = !this.#refillTimer;
    return false;
  }

  /** The task whose turn it is: the first in line, unless the breaker wants a probe. */
  #first(): QueueEntry | undefined {
    const { breaker, waiters } = this;
    const wantsProbe = breaker?.circuit.isOpen && !breaker.circuit.blockedUntil();
    if (!wantsProbe || this.paused || this.isFull || waiters.size === 0) {
      this.#probe = undefined;
    } else if (this.#probe?.state !== 'waiting') {
      this.#probe = breaker.chooseProbe(this.#entries.filter(({ state }) => state === 'waiting'));
    }
    return this.#probe ?? (waiters.peek() as QueueEntry | undefined);
  }

  /** Returns whether it did anything. */
  #tryToStart(first: QueueEntry | undefined): boolean {
    this.blocked = undefined;
    const waitForKey = first && !this.paused && this.breaker?.waitForKey(first);
    if (waitForKey) {
      first.waitForKey(waitForKey);
      return true;
    }
    if (!first && !this.paused) this.#blockBy(this.breaker?.nextKeyCircuit);
    const blockedUntil = first && this.blockedUntil(first.request);
    this.wakeAt(blockedUntil);
    if (!first || blockedUntil) return !!this.#gates?.leave();
    if (this.#isRefillDeferred)
      this.#refillTimer ??= this.clock.scheduler.schedule(() => this.refillNow());
    if (!this.#refillTimer && !first.confirm()) return true;
    if (this.#gates) return this.#passGates(this.#gates, first);
    if (!this.#refillTimer) first.grant();
    return !this.#refillTimer;
  }

  protected override blockedUntil(request: PermitRequest): number | undefined {
    const { breaker, rate, governor } = this;
    if (this.paused) return Infinity;
    const probeAt = this.#blockBy(breaker?.circuit);
    if (probeAt) return probeAt;
    const opensAt = rate.blockedUntil(request.cost);
    if (opensAt) this.#block(rate.retryAfterUntil ? 'server' : 'rate', opensAt);
    const dueAt = opensAt ?? governor?.blockedUntil(request);
    if (governor && dueAt && !opensAt) {
      this.#block(governor.blockedBy, governor.awaitsReply ? undefined : dueAt);
    }
    return dueAt ?? (this.isFull ? Infinity : undefined);
  }

  /** Tells of a circuit that is resting, and returns until when. A probe may end that at any time. */
  #blockBy(circuit: Circuit | undefined): number | undefined {
    const until = circuit?.blockedUntil();
    if (until) this.#block('breaker', circuit?.isProbing ? undefined : until);
    return until;
  }

  #passGates(gates: Gates, first: QueueEntry): boolean {
    const { cost } = first.request;
    if (gates.isWaiting) this.#block('gate', undefined);
    if (this.#refillTimer) return false;
    const pass = gates.take(cost);
    if (pass) first.usePass(pass);
    return !!pass || gates.adjust((count) => this.#nextCosts(count));
  }

  /** The costs of the first `count` tasks in line, as far as they could all start now. */
  #nextCosts(count: number): number[] {
    const { waiters } = this;
    if (this.#probe) return [this.#probe.request.cost];
    const firsts = Array.from(
      { length: Math.min(count, waiters.size) },
      () => waiters.shift() as QueueEntry,
    );
    for (const entry of firsts) waiters.push(entry);
    const costs: number[] = [];
    let total = 0;
    while (costs.length < Math.min(count, waiters.size + this.buffered)) {
      const cost = firsts[costs.length]?.request.cost ?? 1;
      total += cost;
      if (
        costs.length > 0 &&
        !this.#hasRoomFor(costs.length + 1, total, (firsts[0] as QueueEntry).request)
      )
        break;
      costs.push(cost);
    }
    return costs;
  }

  #hasRoomFor(count: number, cost: number, first: PermitRequest): boolean {
    return (
      this.limit.hasRoomBeside(this.running + count - 1) &&
      !this.rate.blockedUntil(cost, count) &&
      !this.governor?.blockedUntil(first, count - 1)
    );
  }

  #block(by: Blocked['by'], until: number | undefined): void {
    this.blocked = { by, until: until && until - this.clock.offset };
  }

  #stopRefillTimer(): void {
    this.#refillTimer?.unsubscribe();
    this.#refillTimer = undefined;
  }
}
