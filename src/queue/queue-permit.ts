import type { Lock } from '../engine/limits/key-limits.js';
import { Permit } from '../engine/limits/limiter.js';
import type { Feedback, AmendedFeedback, PermitRequest, Until } from '../engine/limits/request.js';
import { dispose } from '../engine/teardown.js';
import type { AsyncContext } from './async-context.js';
import type { Attempt } from './breaker/breaker.js';
import type { KeyCircuits } from './breaker/circuit.js';
import type { QueueEntry } from './queue-entry.js';
import type { GatePass } from './gates/gate-pass.js';
import type { QueueLimiter } from './queue-limiter.js';
import type { TaskRegistry } from './task-registry.js';

/** A task's place in a queue, and the permit for each of its attempts. */
export class QueuePermit extends Permit implements QueueEntry {
  declare readonly limiter: QueueLimiter;
  id = -1;
  indexInSet = -1;
  lock: Lock<QueueEntry> | undefined;
  /** Called once, when the task first starts, fails or leaves. */
  onFirstTurn: (() => void) | undefined;
  #pass: GatePass | undefined;
  /** From the start of an attempt until it is reported, if there is a breaker. */
  #attempt: Attempt | undefined;

  constructor(
    readonly registry: TaskRegistry,
    request: PermitRequest,
    readonly context: AsyncContext,
  ) {
    super(registry.limiter, request, -1);
  }

  get circuits(): KeyCircuits | undefined {
    return this.request.isKeyed ? this.limiter.circuits : undefined;
  }

  /** Joins the line for `key`, if there is one, and then the queue's. */
  join(place: number, key: unknown): void {
    this.index = place;
    if (key === undefined || this.limiter.keys.acquire(key, this)) this.enqueue();
  }

  override enqueue(): void {
    super.enqueue();
    this.limiter.isUpToDate = false;
  }

  /** Moves to the place that the request's priority gives it now. */
  reorder(): void {
    if (this.state !== 'waiting') return;
    super.release();
    this.enqueue();
    this.limiter.advance();
  }

  confirm(): boolean {
    const until = this.limiter.keys.blockedUntil(this, this.request.cost);
    if (until) this.#sleep(until);
    return !until;
  }

  waitForKey(until: Exclude<Until, number>): void {
    this.#sleep(until);
  }

  usePass(pass: GatePass): void {
    this.#pass = pass;
    pass.changed = () => this.notify(() => this.request.interrupt(pass.failure?.error));
    if (pass.failure) pass.changed();
    else this.grant();
  }

  reject(reason: unknown): void {
    this.notify(() => this.request.reject(reason));
  }

  override grant(): void {
    const { deadlocks } = this.registry;
    this.notify(() => {
      deadlocks.starting = this;
      this.request.start();
      deadlocks.called();
    });
  }

  override spend(): void {
    const { limiter, registry } = this;
    super.spend();
    limiter.takeSlot();
    this.#attempt = limiter.breaker?.started(this);
    limiter.keys.spend(this, this.request.cost);
    this.#endFirstTurn();
    registry.publisher.record('started', this.id);
    registry.publishState();
  }

  override release(ok?: boolean, result?: unknown): void {
    const { limiter } = this;
    const pass = this.#pass;
    const wasRunning = this.state === 'spent';
    super.release(ok, result);
    if (wasRunning) {
      limiter.freeSlot();
      this.registry.deadlocks.forget(this);
    }
    limiter.isUpToDate = false;
    this.#pass = undefined;
    this.#endFirstTurn();
    dispose(pass);
  }

  override report(feedback?: Feedback): AmendedFeedback | undefined {
    const { limiter, request } = this;
    const attempt = this.#attempt;
    this.#attempt = undefined;
    // A gate that fails has started no attempt, and says nothing about the server.
    const override = attempt && limiter.breaker?.judge(this, attempt, feedback);
    limiter.demand = this.registry.waiting;
    const judged = super.report(feedback && override ? { ...feedback, ...override } : feedback);
    const sharesKey = limiter.perKey && request.key !== undefined;
    if (judged && sharesKey) limiter.keys.applyRetryAfter(request.key, judged);
    return judged;
  }

  /** Leaves the queue for good. Without `ok`, the task was cancelled. */
  leave(ok?: boolean, result?: unknown): void {
    if (this.indexInSet < 0) return;
    this.limiter.keys.release(this);
    this.registry.unregister(this, ok, result);
    this.#endFirstTurn();
  }

  /** Whoever makes the queue move, a task's own code runs as the caller that queued it. */
  override asCaller(action: () => void): void {
    this.context.runInAsyncScope(action);
  }

  /** Tells the task what the queue has decided for it. */
  protected notify(action: () => void): void {
    this.asCaller(action);
  }

  #sleep(until: Until): void {
    super.release();
    this.limiter.keys.sleep(this, until, this.request.attempts > 0);
  }

  #endFirstTurn(): void {
    const { onFirstTurn } = this;
    this.onFirstTurn = undefined;
    onFirstTurn?.();
  }
}
