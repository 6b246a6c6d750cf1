import type { Subscription } from 'rxjs';
import type { Lock } from '../engine/limits/key-limits.js';
import { holdMsOf, Permit, type Feedback, type Request } from '../engine/limits/permit.js';
import { dispose } from '../engine/teardown.js';
import type { AsyncContext } from './async-context.js';
import type { GatePass } from './gate-pass.js';
import type { Ledger } from './ledger.js';
import type { QueueLimiter } from './queue-limiter.js';

/** A task's place in a queue, and the permit for each of its attempts. */
export class Member extends Permit {
  declare readonly limiter: QueueLimiter;
  id = -1;
  seat = -1;
  lock: Lock<Member> | undefined;
  /** Called once, when the task first starts, fails or leaves. */
  movedUp: (() => void) | undefined;
  #key: unknown;
  #pass: GatePass | undefined;
  #sleep: Subscription | undefined;
  #hasStarted = false;

  constructor(
    readonly ledger: Ledger,
    request: Request,
    readonly context: AsyncContext,
  ) {
    super(ledger.limiter, request, -1);
  }

  /** Joins the line for `key`, if there is one, and then the queue's. */
  arrive(place: number, key: unknown): void {
    this.index = place;
    this.#key = key;
    if (key === undefined || this.limiter.keys.acquire(key, this)) this.lineUp();
  }

  override lineUp(): void {
    super.lineUp();
    this.limiter.isAtRest = false;
  }

  /** Moves to the place that the request's priority gives it now. */
  reorder(): void {
    if (this.state !== 'waiting') return;
    super.release();
    this.lineUp();
    this.limiter.advance();
  }

  /** Asked of the first in line before anything is spent. If it says no, it has left the line. */
  confirm(): boolean {
    const { limiter, request } = this;
    const until = limiter.keys.blockedUntil(this, request.cost);
    if (!until) return true;
    super.release();
    this.#sleep = limiter.keys.sleep(until, request.attempts > 0, () => {
      this.lineUp();
      limiter.advance();
    });
    return false;
  }

  /** Starts through gates that have opened, or fails by one that has not. */
  usePass(pass: GatePass): void {
    this.#pass = pass;
    pass.changed = () => this.tell(() => this.request.interrupt(pass.failure?.error));
    if (pass.failure) pass.changed();
    else this.grant();
  }

  reject(reason: unknown): void {
    this.tell(() => this.request.reject(reason));
  }

  override spend(): void {
    const { limiter } = this;
    super.spend();
    this.#hasStarted = true;
    limiter.running++;
    limiter.breaker?.started(this);
    limiter.keys.spend(this, this.request.cost);
    this.#moveUp();
    this.ledger.note('started', this.id);
  }

  override release(_ok?: boolean, _result?: unknown): void {
    const { limiter } = this;
    const pass = this.#pass;
    const wasRunning = this.state === 'spent';
    super.release();
    if (wasRunning) {
      limiter.running--;
      this.ledger.deadlocks.forget(this);
    }
    limiter.isAtRest = false;
    this.#sleep?.unsubscribe();
    this.#pass = this.#sleep = undefined;
    this.#moveUp();
    dispose(pass);
  }

  override report(feedback?: Feedback): void {
    const { limiter } = this;
    const isKeyed = feedback?.askedMs && limiter.perKey && this.#key !== undefined;
    const hasStarted = this.#hasStarted;
    this.#hasStarted = false;
    if (isKeyed) feedback.isKeyed = true;
    // A gate that fails says nothing about the server.
    if (hasStarted) limiter.breaker?.report(this, feedback);
    // A probe that failed makes way for the tasks behind it.
    if (feedback?.restMs) this.index = limiter.takePlace();
    limiter.demand = this.ledger.waiting;
    super.report(feedback);
    if (isKeyed) limiter.keys.hold(this.#key, holdMsOf(feedback));
  }

  /** Leaves the queue for good. Without `ok`, the task was cancelled. */
  leave(ok?: boolean, result?: unknown): void {
    if (this.seat < 0) return;
    this.ledger.strikeOff(this, ok, result);
    this.limiter.keys.release(this);
    this.#moveUp();
  }

  protected override start(): void {
    const { deadlocks } = this.ledger;
    this.tell(() => {
      deadlocks.starting = this;
      this.request.start();
      deadlocks.called();
    });
  }

  /** Whoever makes the queue move, a task's own code runs as the caller that queued it. */
  override asCaller(action: () => void): void {
    this.context.runInAsyncScope(action);
  }

  /** Tells the task what the queue has decided for it. */
  protected tell(action: () => void): void {
    this.asCaller(action);
  }

  #moveUp(): void {
    const { movedUp } = this;
    this.movedUp = undefined;
    movedUp?.();
  }
}
