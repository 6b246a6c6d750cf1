import type { HeapEntry } from '../structures/heap.js';
import type { Overload } from './concurrency.js';
import type { Limiter } from './limiter.js';

/** An attempt that wants to start. */
export interface Request {
  readonly cost: number;
  readonly priority: number;
  readonly key: unknown;
  /** The asynchronous context that its item arrived in, if a queue has captured one. */
  readonly context: unknown;
  /** How many attempts its task has made. */
  readonly attempts: number;
  readonly isWaiting: boolean;
  /** Asked before anything is spent. A request that says no has released its permit. */
  confirm(): boolean;
  start(): void;
  /** Fails this attempt, whether it has started or not. A retry may follow. */
  interrupt(reason: unknown): void;
  /** Fails the waiting task for good. */
  reject(reason: unknown): void;
}

/** How an attempt went, for the limits that learn from it. A breaker may amend the last three. */
export interface Feedback {
  readonly ok: boolean;
  readonly reason?: unknown;
  readonly overload?: Overload | undefined;
  /** The wait that the server asked for. */
  readonly askedMs: number;
  /** Whether that wait holds only the attempt's key. */
  isKeyed?: boolean;
  /** The longest wait that the task will sit out; `undefined` if it has no `retry`. */
  maxWaitMs?: number | undefined;
  /** Whether the failure uses up none of the task's retries. */
  isExcused?: boolean;
  /** How long an excused task waits, in place of its backoff. */
  restMs?: number;
}

/** How long an attempt's failure keeps others from starting. */
export function holdMsOf({ overload, askedMs, maxWaitMs = 0 }: Feedback): number {
  return overload === 'refused' ? Math.min(askedMs, maxWaitMs) : 0;
}

/**
 * A request's claim on a limiter. It waits in line, is granted, is spent as the task is called, and is
 * released as that ends. Once the result has been judged, it is reported.
 */
export class Permit implements HeapEntry {
  priority = 0;
  position = 0;
  state: 'idle' | 'waiting' | 'granted' | 'spent' = 'idle';
  /** The permit that the request needs after this one: a queue's. */
  next: Permit | undefined;
  #round: number | undefined;
  #running = 0;

  constructor(
    readonly limiter: Limiter,
    readonly request: Request,
    public index: number,
  ) {}

  lineUp(): void {
    this.state = 'waiting';
    this.priority = this.request.priority;
    this.limiter.waiting++;
    this.limiter.line.push(this);
  }

  /** Called by the limiter, for the first in line. */
  grant(): void {
    const { limiter, request } = this;
    limiter.line.remove(this);
    this.state = 'granted';
    // Rate is only dated when the task is called, so a second wait cannot bunch starts together.
    limiter.throttle.reserved += request.cost;
    this.next = limiter.next?.request(request);
    if (this.next) limiter.next?.advance();
    else this.start();
  }

  spend(): void {
    const { limiter } = this;
    this.#stopWaiting();
    this.state = 'spent';
    this.#round = limiter.limit.round;
    limiter.throttle.spend(this.request.cost);
    this.next?.spend();
  }

  /** Gives up the place in line or the slot. With no arguments, the attempt was cancelled. */
  release(ok?: boolean, result?: unknown): void {
    this.#running = this.limiter.running;
    this.#stopWaiting();
    this.state = 'idle';
    this.next?.release(ok, result);
  }

  /** Without `feedback`, the attempt has ended with nothing to learn from. */
  report(feedback?: Feedback): void {
    const { limit, demand } = this.limiter;
    const round = this.#round;
    this.#round = undefined;
    this.next?.report(feedback);
    if (!feedback) return;
    if (round !== undefined) {
      const running = this.state === 'spent' ? this.limiter.running : this.#running;
      limit.record?.(round, running, feedback.ok, feedback.overload, demand);
    }
    this.limiter.hold(feedback);
  }

  /** Calls `action` as the caller whose request this is. */
  asCaller(action: () => void): void {
    if (this.next) this.next.asCaller(action);
    else action();
  }

  protected start(): void {
    this.request.start();
  }

  #stopWaiting(): void {
    const { limiter, state } = this;
    if (state === 'waiting') limiter.line.remove(this);
    else if (state === 'granted') limiter.throttle.reserved -= this.request.cost;
    else return;
    limiter.waiting--;
  }
}
