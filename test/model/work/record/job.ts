import type { AttemptSpec, PerKeySpec, RetrySpec } from '../scenario';
import type { Pipeline } from './pipeline';
import { fulfilled, rejected, type Failure } from './results';
import { planRetry, readAfter } from './retries';
import type { World } from './world';

/**
 *     waiting ─▶ running ─▶ accept ─▶ when ─▶ decided ─▶ onSettled ─▶ settled
 *        ▲                             │
 *        └────────── onRetry ◀─────────┘
 */
type Phase =
  | 'waiting'
  | 'running'
  | 'accept'
  | 'when'
  | 'onRetry'
  | 'decided'
  | 'onSettled'
  | 'settled'
  | 'cancelled';

/**
 * An operator's item, a page fetch or a queue's task. It is told what the user code did, and works
 * out from the docs what the library must do next.
 */
export class Job {
  // Every member has a value from the start, so that all jobs have one shape and the rules are quick.
  name = '';
  kind: 'item' | 'fetch' | 'call' = 'item';
  script: AttemptSpec[] = [];
  pipeline?: Pipeline = undefined;
  item?: number | number[] = undefined;
  /** Among the items of its pipeline, the pages, or the calls. */
  index = 0;
  page?: number = undefined;
  key?: number = undefined;
  /** The `perKey` of its operator, or for a call that of the queue. */
  perKey?: PerKeySpec = undefined;
  cost = 1;
  priority = 0;
  /** Whether its priority has changed since it arrived. */
  wasMoved = false;
  delayMs = 0;
  timeoutMs?: number = undefined;
  retry?: RetrySpec = undefined;
  hasAccept = false;

  phase: Phase = 'waiting';
  attempts = 0;
  /** Unlike `attempts`, this leaves out an attempt that failed at the gate. */
  hasRun = false;
  lane?: number = undefined;
  arrivesAt: number;
  /** The earliest and the latest that its delay or its backoff may end. */
  notBefore: number;
  dueAt: number;
  /** The shortest and the longest that the wait before its next attempt may be. */
  waitMs = [0, 0];
  /** The failed attempts that have used up a retry. */
  #failures = 0;
  #failedAt = 0;
  settledAt?: number = undefined;
  lastFailure?: Failure = undefined;
  /** Whether the callback that `phase` names has been called. */
  isAsked = false;
  /** The outcome of a job that must be rejected without an attempt. */
  doom?: string = undefined;
  expected?: string = undefined;
  /** Outcomes that the docs allow as well, where they leave open what happens first. */
  alternatives = new Set<string>();
  /** Whether it may have left the queue without the referee seeing. */
  isInDoubt = false;
  /** Whether `stopWhen` has been asked about it. */
  wasReviewed = false;
  /** What its owner was told. */
  reported?: string = undefined;

  constructor(
    readonly world: World,
    facts: Partial<Job>,
  ) {
    Object.assign(this, facts);
    this.notBefore = this.dueAt = this.arrivesAt = world.now + this.delayMs;
    // A gate is told nothing but the cost, so one that fails can only tell jobs apart by that.
    if (world.scenario.queue?.gate?.faults && this.kind !== 'fetch') {
      this.cost += (world.jobs.length + 1) / 1024;
    }
    world.jobs.push(this);
    world.tell('arrived', this);
  }

  get usesQueue() {
    return this.pipeline?.usesQueue ?? true;
  }

  /** Names its key within its operator, if that or its queue has `perKey`. */
  get operatorKey() {
    return this.pipeline && this.perKey && `key ${this.key} of ${this.pipeline.name}`;
  }

  /** Names its key, if the queue has `perKey`. Calls and items then share their keys. */
  get queueKey() {
    const isShared = this.key !== undefined && this.usesQueue && this.world.scenario.queue!.perKey;
    return isShared ? `key ${this.key} of the queue` : undefined;
  }

  /** Whether it is a retry that may have given its operator's slot back, to wait for its key. */
  get mayLackSlot() {
    return !!this.operatorKey && this.phase === 'waiting' && this.attempts > 0;
  }

  /** Whether `when` or `onRetry` has yet to answer. */
  get isDeliberating() {
    return this.phase === 'when' || this.phase === 'onRetry';
  }

  get isOnLastRetry() {
    return this.#failures > 0 && this.#failures === this.retry?.retries;
  }

  get isOver() {
    return this.phase === 'settled' || this.phase === 'cancelled';
  }

  /** Whether it waits for its first attempt. */
  get isNew() {
    return this.phase === 'waiting' && this.attempts === 0;
  }

  enter(phase: Phase) {
    this.phase = phase;
    this.isAsked = false;
    if (phase === 'settled') this.settledAt = this.world.now;
  }

  start() {
    this.enter('running');
    this.attempts++;
    this.world.breaker?.started(this);
    this.world.adaptives.started(this);
    this.hasRun = true;
    this.isInDoubt = false;
    this.alternatives.clear();
  }

  gave(label: string) {
    if (this.hasAccept) this.enter('accept');
    else this.succeed(label);
  }

  succeed(label: string) {
    this.world.breaker?.succeeded(this);
    this.world.adaptives.succeeded(this);
    this.world.tell('succeeded', this);
    this.decide(fulfilled(label));
  }

  fail(thrown: Failure) {
    const { retry, world } = this;
    const failure = readAfter(retry, thrown);
    if (!failure) return this.decide(rejected('broken after'));
    const relief = world.breaker?.failed(this, failure) ?? {};
    this.lastFailure = failure;
    this.#failedAt = world.now;
    const isFreeRefusal = world.adaptives.failed(this, failure);
    if (!relief.isFree && !isFreeRefusal) this.#failures++;
    const { holdMs, waitMs } = planRetry(retry, failure, this.#failures, relief);
    world.tell('failed', this, holdMs);
    if (!waitMs) return this.giveUp();
    this.waitMs = waitMs;
    if (retry!.when && !this.pipeline?.isStopped) this.enter('when');
    else this.retryIf(!failure.isFinal);
  }

  retryIf(isWorthIt: boolean) {
    if (!isWorthIt || this.pipeline?.isStopped) this.giveUp();
    else if (this.retry!.onRetry) this.enter('onRetry');
    else this.backOff();
  }

  /** The time that `when` and `onRetry` took may count toward the wait. */
  backOff() {
    this.notBefore = this.#failedAt + this.waitMs[0];
    this.dueAt = this.world.now + this.waitMs[1];
    this.enter('waiting');
  }

  giveUp() {
    this.decide(rejected(this.lastFailure!.label));
  }

  decide(outcome: string) {
    this.expected = outcome;
    this.enter(this.kind === 'item' && this.pipeline!.spec.onSettled ? 'decided' : 'settled');
    this.world.tell('decided', this);
  }

  cancel() {
    // An outcome that only waits for `onSettled` is finished work.
    if (!this.isOver) this.enter(this.phase === 'onSettled' ? 'settled' : 'cancelled');
  }

  /** The library shows an outcome, to a callback or to the job's owner. */
  show(outcome: string, attempts = this.attempts) {
    const { world, name, expected, lastFailure, pipeline } = this;
    // An overflow ends the retries, as a stop does.
    const mayGiveUp = pipeline?.mayOverflow && expected === undefined && this.phase !== 'running';
    const isAllowed =
      outcome === expected ||
      outcome === this.doom ||
      this.alternatives.has(outcome) ||
      (mayGiveUp && outcome === rejected(lastFailure?.label ?? ''));
    world.expect(isAllowed, `${name} was ${outcome}, but is ${expected ?? this.phase}`);
    world.expect(attempts === this.attempts, `${name} reports ${attempts} attempts`);
    if (expected === undefined) this.decide(outcome);
    this.expected = outcome;
    this.alternatives.clear();
  }
}
