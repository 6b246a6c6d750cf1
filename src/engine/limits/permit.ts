import type { Until } from './key-limits.js';
import type { HeapEntry } from '../structures/heap.js';
import type { Overload } from './concurrency.js';
import type { Limiter } from './limiter.js';

/** An attempt that wants to start. */
export interface Request {
  readonly cost: number;
  readonly priority: number;
  readonly key: unknown;
  /** Whether `perKey` applies, so that what its server says concerns its key alone. */
  readonly isKeyed?: boolean;
  /** Whether it fetches a page, whose failure ends the whole job. */
  readonly isPage?: boolean;
  /** The item that it is made for, if one request serves many in turn. */
  readonly job?: object;
  readonly policy: { readonly retry?: { readonly retries: number } | undefined };
  /** The asynchronous context that its item arrived in, if a queue has captured one. */
  readonly context: unknown;
  /** How many attempts its task has made. */
  readonly attempts: number;
  /** How many of them have counted against the retries. */
  readonly failures: number;
  readonly isWaiting: boolean;
  /** Asked before anything is spent. A request that says no has released its permit. */
  confirm(): boolean;
  start(): void;
  /** Releases its permit and its operator's slot, and asks again later. */
  giveBack?(until: Until): void;
  /** Fails this attempt, whether it has started or not. A retry may follow. */
  interrupt(reason: unknown): void;
  /** Fails the waiting task for good. */
  reject(reason: unknown): void;
}

/** How an attempt went, for the limits that learn from it. */
export interface Feedback {
  readonly ok: boolean;
  readonly reason?: unknown;
  readonly overload?: Overload | undefined;
  /** The wait that the server asked for. */
  readonly askedMs: number;
  /** The longest wait that the task will sit out; `undefined` if it has no `retry`. */
  readonly maxWaitMs?: number | undefined;
}

/** How a limit that knows better overrules a task's `retry`, for one failure. */
export interface Verdict {
  /** Whether the failure uses up no retry, and so does not lengthen the backoff. */
  readonly isFree?: boolean;
  /** The wait in place of the backoff. */
  readonly waitMs?: number;
  /** The longest wait to sit out, in place of the task's own. */
  readonly maxWaitMs?: number | undefined;
}

/** How an attempt went, with the verdict on it. */
export type Judged = Feedback & Verdict;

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

  /** Returns `feedback` with the verdict on it. Without any, there is nothing to learn from. */
  report(
    feedback?: Feedback,
    judged = this.next?.report(feedback) ?? feedback,
  ): Judged | undefined {
    const { limit, demand } = this.limiter;
    const round = this.#round;
    this.#round = undefined;
    if (!judged) return undefined;
    if (round !== undefined) {
      const running = this.state === 'spent' ? this.limiter.running : this.#running;
      limit.record?.(round, running, judged.ok, judged.overload, demand);
    }
    this.limiter.hold(this.request, judged);
    return judged;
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
