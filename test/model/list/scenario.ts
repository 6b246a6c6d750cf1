import fc from 'fast-check';
import { listOf, maybe, oneOf, upTo, type ValueOf } from '../arbitraries';

const command = {
  does: oneOf(
    ...(['add', 'add', 'cancel', 'cancel', 'retry', 'retry', 'remove'] as const),
    ...(['cancelAll', 'retryAll', 'pause', 'resume'] as const),
    ...(['stop', 'whenIdle', 'whenIdle', 'raise'] as const),
  ),
  /** The row's id, which may be unknown. */
  id: upTo(7),
  /** More ids, for the methods that take many. */
  others: maybe(listOf(upTo(7), 3)),
};

const attempt = fc.record({
  /** One each millisecond, in quarters. The attempt ends after the last. */
  reports: listOf(upTo(4), 6),
  reportsBy: oneOf('report', 'emission'),
  fails: oneOf(false, false, true),
  command: maybe(fc.record(command), 12),
});

const item = fc.record({
  size: upTo(3),
  key: upTo(2),
  priority: upTo(2),
  attempts: listOf(attempt, 3, 1),
  onOutcome: maybe(fc.record(command), 8),
});

/** A `TaskList`, its items, and what a person does with it. */
export const scenarios = fc.record({
  items: listOf(item, 5, 1),
  commands: listOf(fc.record({ at: upTo(20), ...command }), 8),
  concurrency: upTo(3, 1),
  retries: upTo(2),
  delayMs: upTo(3),
  timeoutMs: maybe(oneOf(1.5, 3.5), 4),
  keyed: maybe(fc.constant(true), 3),
  prioritizedBy: maybe(oneOf('number', 'observable')),
  /** The tasks of another user, with whom the list shares its queue. */
  neighbours: maybe(listOf(fc.record({ at: upTo(20), ms: upTo(6) }), 3), 3),
  throttleMs: oneOf(0, 0, 4),
});

export type Scenario = ValueOf<typeof scenarios>;
export type Item = ValueOf<typeof item>;
