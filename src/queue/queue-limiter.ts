import { asyncScheduler, type Subscription } from 'rxjs';
import { AlarmClock } from '../engine/limits/alarm-clock.js';
import { isAdaptive, Limit } from '../engine/limits/concurrency.js';
import { KeyLimits, type PerKeyOptions } from '../engine/limits/key-limits.js';
import { Limiter } from '../engine/limits/limiter.js';
import { windowsOf } from '../engine/limits/throttle.js';
import { Breaker, type KeyCircuits } from './breaker.js';
import type { Circuit } from './breaker-circuit.js';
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
  readonly perKey: PerKeyOptions | undefined;
  readonly breaker: Breaker | undefined;
  /** With `perKey`, all the queue's users share what the breaker knows of their keys. */
  readonly circuits: KeyCircuits | undefined;
  readonly #members: readonly Member[];
  readonly #gates: Gates | undefined;
  readonly #stepped: (isAtRest: boolean) => boolean;
  /** The task that was chosen to be the breaker's next probe. */
  #probe: Member | undefined;
  #isWary = false;
  #tick: Subscription | undefined;

  /** `stepped` is called after each look at the line, and returns whether it changed anything. */
  constructor(
    options: TaskQueueOptions,
    members: readonly Member[],
    stepped: (isAtRest: boolean) => boolean,
  ) {
    const { concurrency = Infinity, scheduler = asyncScheduler, perKey, breaker, gates } = options;
    const limit = isAdaptive(concurrency) ? concurrency.createLimit() : new Limit(concurrency);
    super(new AlarmClock(scheduler), windowsOf(options.rateLimit), limit);
    this.paused = options.paused ?? false;
    this.keys = new KeyLimits(perKey, this.clock, (member) => member.lineUp());
    this.perKey = perKey && { concurrency: perKey.concurrency };
    this.breaker = breaker && new Breaker(breaker, this.clock, () => this.advance());
    this.circuits = perKey && new Map();
    this.#members = members;
    this.#gates = gates?.length ? new Gates(gates, () => this.advance()) : undefined;
    this.#stepped = stepped;
  }

  override get isClear(): boolean {
    return false;
  }

  get isFull(): boolean {
    return !this.limit.hasRoomBeside(this.running);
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
    this.#isWary = false;
    this.#endTick();
    this.advance();
  }

  protected override step(): boolean {
    this.isAtRest = false;
    const hasActed = this.#tryToStart(this.#first());
    if (this.#stepped(!hasActed && !(this.#tick && this.line.size > 0)) || hasActed) return true;
    this.#isWary = false;
    if (this.line.size === 0) this.#endTick();
    this.isAtRest = !this.#tick;
    return false;
  }

  /** The task whose turn it is: the first in line, unless the breaker wants a probe. */
  #first(): Member | undefined {
    const { breaker, line } = this;
    const wantsProbe = breaker?.circuit.isOpen && !breaker.circuit.blockedUntil();
    if (!wantsProbe || this.paused || this.isFull || line.size === 0) {
      this.#probe = undefined;
    } else if (this.#probe?.state !== 'waiting') {
      this.#probe = breaker.chooseProbe(this.#members.filter(({ state }) => state === 'waiting'));
    }
    return this.#probe ?? (line.peek() as Member | undefined);
  }

  /** Returns whether it did anything. */
  #tryToStart(first: Member | undefined): boolean {
    this.blocked = undefined;
    const waitForKey = first && !this.paused && this.breaker?.waitForKey(first);
    if (waitForKey) {
      first.waitForKey(waitForKey);
      return true;
    }
    if (!first && !this.paused) this.#blockBy(this.breaker?.nextKeyCircuit);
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
    const probeAt = this.#blockBy(breaker?.circuit);
    if (probeAt) return probeAt;
    const opensAt = throttle.blockedUntil(cost);
    if (opensAt) this.#block(throttle.heldUntil ? 'server' : 'rate', opensAt);
    return opensAt ?? (this.isFull ? Infinity : undefined);
  }

  /** Tells of a circuit that is resting, and returns until when. A probe may end that at any time. */
  #blockBy(circuit: Circuit | undefined): number | undefined {
    const until = circuit?.blockedUntil();
    if (until) this.#block('breaker', circuit?.isProbing ? undefined : until);
    return until;
  }

  #passGates(gates: Gates, first: Member): boolean {
    const { cost } = first.request;
    if (gates.isWaiting) this.#block('gate', undefined);
    if (this.#tick) return false;
    const pass = gates.take(cost);
    if (pass) first.usePass(pass);
    return !!pass || gates.adjust((count) => this.#nextCosts(count));
  }

  /** The costs of the first `count` tasks in line, as far as they could all start now. */
  #nextCosts(count: number): number[] {
    const { line } = this;
    if (this.#probe) return [this.#probe.request.cost];
    const firsts = Array.from({ length: Math.min(count, line.size) }, () => line.shift() as Member);
    for (const member of firsts) line.push(member);
    const costs: number[] = [];
    let total = 0;
    while (costs.length < Math.min(count, line.size + this.backlogged)) {
      const cost = firsts[costs.length]?.request.cost ?? 1;
      total += cost;
      if (costs.length > 0 && !this.#hasRoomFor(costs.length + 1, total)) break;
      costs.push(cost);
    }
    return costs;
  }

  #hasRoomFor(count: number, cost: number): boolean {
    return this.limit.hasRoomBeside(this.running + count - 1) && !this.throttle.blockedUntil(cost);
  }

  #block(by: Blocked['by'], until: number | undefined): void {
    this.blocked = { by, until: until && until - this.clock.offset };
  }

  #endTick(): void {
    this.#tick?.unsubscribe();
    this.#tick = undefined;
  }
}
