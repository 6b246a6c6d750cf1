import type { Subscription } from 'rxjs';
import type { Lock, Until } from '../engine/limits/key-limits.js';
import {
  holdMsOf,
  Permit,
  type Feedback,
  type Judged,
  type Request,
} from '../engine/limits/permit.js';
import { dispose } from '../engine/teardown.js';
import type { AsyncContext } from './async-context.js';
import type { Attempt, KeyCircuits } from './breaker.js';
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
  #pass: GatePass | undefined;
  #sleep: Subscription | undefined;
  /** From the start of an attempt until it is reported, if there is a breaker. */
  #attempt: Attempt | undefined;

  constructor(
    readonly ledger: Ledger,
    request: Request,
    readonly context: AsyncContext,
  ) {
    super(ledger.limiter, request, -1);
  }

  /** What a breaker knows of the keys that this task's is one of. */
  get circuits(): KeyCircuits | undefined {
    return this.request.isKeyed ? this.limiter.circuits : undefined;
  }

  /** Joins the line for `key`, if there is one, and then the queue's. */
  arrive(place: number, key: unknown): void {
    this.index = place;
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
    this.#sleepUntil(until);
    return false;
  }

  /** Leaves the line, and any slot, while the breaker holds the task's key. */
  waitForKey(until: Exclude<Until, number>): void {
    this.#sleepUntil(until);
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
    limiter.running++;
    this.#attempt = limiter.breaker?.started(this);
    limiter.keys.spend(this, this.request.cost);
    this.#moveUp();
    this.ledger.note('started', this.id);
    this.ledger.publishState();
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

  override report(feedback?: Feedback): Judged | undefined {
    const { limiter, request } = this;
    const attempt = this.#attempt;
    this.#attempt = undefined;
    // A gate that fails has started no attempt, and says nothing about the server.
    const verdict = attempt && limiter.breaker?.judge(this, attempt, feedback);
    limiter.demand = this.ledger.waiting;
    const judged = super.report(
      feedback,
      verdict ? feedback && { ...feedback, ...verdict } : feedback,
    );
    const sharesKey = limiter.perKey && request.key !== undefined;
    if (judged && sharesKey) limiter.keys.hold(request.key, holdMsOf(judged));
    return judged;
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

  #sleepUntil(until: Until): void {
    const { limiter, request } = this;
    super.release();
    this.#sleep = limiter.keys.sleep(until, request.attempts > 0, () => {
      this.#sleep?.unsubscribe();
      this.lineUp();
      limiter.advance();
    });
  }

  #moveUp(): void {
    const { movedUp } = this;
    this.movedUp = undefined;
    movedUp?.();
  }
}
