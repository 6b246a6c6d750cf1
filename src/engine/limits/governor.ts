import type { AlarmClock } from './alarm-clock.js';
import type { AmendedFeedback, PermitRequest } from './request.js';

/** What `adaptive` adds to a limiter: it learns from each attempt, and may hold the next one back. */
export interface Governor {
  /** What the last answer of `blockedUntil` was for. */
  readonly blockedBy: 'rate' | 'server';
  /** Whether that answer was only a fallback, for a wait that the next reply will end. */
  readonly awaitsReply: boolean;
  /** When a request may start, if not now, given that `ahead` others start first. */
  blockedUntil(request: PermitRequest, ahead?: number): number | undefined;
  /** Hears that an attempt starts. */
  watch(request: PermitRequest): Watch;
}

/** Follows one attempt. */
export interface Watch {
  /** Hears its value or reason. With no arguments, it was cancelled. */
  end(ok?: boolean, result?: unknown): void;
  /** Returns `feedback` with any override of the task's `retry`. */
  judge(feedback: AmendedFeedback): AmendedFeedback;
}

/** What a governor knows of its limiter. */
export interface Host {
  readonly clock: AlarmClock;
  /** How many tasks would start if they could. A queue knows this, and an operator does not. */
  readonly demand?: number;
  readonly perKey?: object | undefined;
  /** The longest wait that a breaker would sit out, if there is one. */
  readonly giveUpMs?: number | undefined;
}
