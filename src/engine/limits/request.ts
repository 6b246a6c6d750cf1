import type { Subscription } from 'rxjs';

/** The end of a wait: a time, or a function that calls `wake` when the wait is over. */
export type Until = number | ((wake: () => void) => Subscription);

/** An attempt that wants to start. */
export interface PermitRequest {
  readonly cost: number;
  readonly priority: number;
  readonly key: unknown;
  /** Whether `perKey` applies, so that what its server says concerns its key alone. */
  readonly isKeyed?: boolean;
  /** Whether it fetches a page, whose failure ends the whole job. */
  readonly isPage?: boolean;
  /** The item that it is made for, if one request serves many in turn. */
  readonly job?: object;
  /** The part of that item that it is made for, if each part fares by itself. */
  readonly part?: object | undefined;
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
  /** The subscribers that it is made for, if those are not its operator's one. */
  owners?(): readonly Subscription[];
  /** Releases its permit and its operator's slot, and asks again later. */
  giveBack?(until: Until): void;
  /** Fails this attempt, whether it has started or not. A retry may follow. */
  interrupt(reason: unknown): void;
  /** Fails the waiting task for good. */
  reject(reason: unknown): void;
}

/** What stays the same through a task's attempts. An operator's worker does not. */
export function taskOf(request: PermitRequest): object {
  return request.part ?? request.job ?? request;
}

/** How an attempt showed that the server has too much to do. */
export type Overload = 'refused' | 'timedOut';

/** How an attempt went, for the limits that learn from it. */
export interface Feedback {
  readonly ok: boolean;
  readonly reason?: unknown;
  readonly overload?: Overload | undefined;
  /** The wait that the server asked for. */
  readonly retryAfterMs: number;
  /** The longest wait that the task will sit out; `undefined` if it has no `retry`. */
  readonly maxWaitMs?: number | undefined;
}

/** How a limit that knows better overrules a task's `retry`, for one failure. */
export interface RetryOverride {
  /** Whether the failure uses up no retry, and so does not lengthen the backoff. */
  readonly isFree?: boolean;
  /** The wait in place of the backoff. */
  readonly waitMs?: number;
  /** The least time to stay out of line, so that others get their turn. It is no part of the backoff. */
  readonly requeueDelayMs?: number;
  /** The longest wait to sit out, in place of the task's own. */
  readonly maxWaitMs?: number | undefined;
}

/** How an attempt went, with any override of the task's `retry`. */
export type AmendedFeedback = Feedback & RetryOverride;

/** How long an attempt's failure keeps others from starting. */
export function pauseMsOf({ overload, retryAfterMs, maxWaitMs = 0 }: Feedback): number {
  return overload === 'refused' ? Math.min(retryAfterMs, maxWaitMs) : 0;
}
