/** One attempt, from its start until it has been judged. */
export interface Attempt {
  /** How many started before it. */
  readonly index: number;
  readonly startedAt: number;
  /** The round of the slots as it started. */
  readonly round: number;
  /** The gap between starts as it started, or 0. */
  readonly gapMs: number;
  /** How many were in flight as it started, itself included, less those that have been refused. */
  concurrency: number;
  /** How many were in flight as it ended, itself included. */
  running: number;
}

/** A "slow down". */
export interface Refusal {
  readonly attempt: Attempt;
  /** The time to its start from the last start that the server may have accepted. */
  readonly silenceMs: number;
  /** The wait that the server asked for, or 0. */
  readonly retryAfterMs: number;
  /** Whether it was a 503, which a server that is down sends too. */
  readonly isUnavailable: boolean;
}
