import { HookError, PageError, UnacceptedError } from '../../../../src';

/** A failed attempt, as the docs tell us to read it. */
export interface Failure {
  label: string;
  kind?: string;
  isFinal?: boolean;
  /** Whether the gate refused the attempt, so that the task was not called. */
  isAtGate?: boolean;
  /** Whether a breaker takes it, by default, for a sign that the server is away. */
  isOutage?: boolean;
  /** Whether it is a failure of the network. */
  isUnreachable?: boolean;
  /** The wait that the server asks for. */
  waitMs?: number;
}

const replies = {
  error: {},
  busy: { status: 429, waitMs: 5 },
  swamped: { status: 503, waitMs: 9 },
  down: { status: 502 },
  refused: { code: 'ECONNREFUSED' },
  gone: { status: 404, isFinal: true },
};

export const isFailure = (kind: string) => kind in replies;

// By identity, since a reason must be the very value that was thrown.
const labels = new WeakMap<object, string>();

/** Makes `value` known to `labelOf`. */
export function labelled<T extends object>(label: string, value = {} as T) {
  labels.set(value, label);
  return value;
}

/** What a task throws to fail in the way of `kind`, and what that means. */
export function failureOf(kind: string, label: string): [unknown, Failure] {
  const { status, code, waitMs, isFinal } = replies[kind];
  const headers = waitMs && { 'retry-after': String(waitMs / 1000) };
  return [
    labelled(label, { kind, status, code, headers }),
    { label, kind, isFinal, waitMs, isOutage: status > 404 || !!code, isUnreachable: !!code },
  ];
}

/** A value or a reason in words. The referee predicts results, and compares them, in this form. */
export function labelOf(result): string {
  if (result instanceof UnacceptedError) return `UnacceptedError(${labelOf(result.value)})`;
  if (result instanceof HookError) return `HookError(${labelOfOutcome(result.origin)})`;
  if (result instanceof PageError) return `PageError(${result.page}, ${labelOf(result.cause)})`;
  return labels.get(result) ?? result?.name ?? String(result);
}

export const fulfilled = (label: string) => `fulfilled with ${label}`;
export const rejected = (label: string) => `rejected with ${label}`;
export const SKIPPED = rejected('SkippedError');

export const labelOfOutcome = (outcome) =>
  outcome.status === 'fulfilled'
    ? fulfilled(labelOf(outcome.value))
    : rejected(labelOf(outcome.reason));
