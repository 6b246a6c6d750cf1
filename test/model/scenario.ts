import fc from 'fast-check';

const upTo = (max: number, min = 0) => fc.integer({ min, max });
const maybe = <T>(value: fc.Arbitrary<T>, oneIn = 2) =>
  fc.oneof(
    { arbitrary: fc.constant(undefined), weight: oneIn - 1 },
    { arbitrary: value, weight: 1 },
  );
const rateLimit = fc.record({ limit: upTo(4, 2), intervalMs: upTo(12, 1) });

export const MAX_COST = 2;

const attempt = fc.record({
  kind: fc.constantFrom('value', 'of', 'observable', 'observable', 'promise'),
  ms: upTo(12),
  result: fc.constantFrom('ok', 'ok', 'ok', 'error', 'busy', 'poor'),
  does: maybe(fc.constantFrom('push', 'push', 'stop', 'unsubscribe', 'clear'), 25),
});

const item = fc.record({
  gapMs: fc.constantFrom(0, 0, 0, 1, 5),
  key: upTo(2),
  cost: upTo(MAX_COST),
  priority: upTo(2),
  attempts: fc.array(attempt, { minLength: 1, maxLength: 3 }),
  onOutcome: maybe(fc.constantFrom('push', 'push', 'push', 'stop', 'unsubscribe'), 20),
});

const action = fc.record({
  at: upTo(40),
  does: fc.constantFrom(
    ...(['unsubscribe', 'abort', 'stop', 'sourceError', 'clear', 'push'] as const),
    ...(['pause', 'resume', 'resize', 'limit', 'limit', 'stranger', 'stranger'] as const),
  ),
  value: upTo(3),
});

/** An operator with its options, a source, tasks, and things that happen along the way. */
export const scenarios = fc.record({
  operator: fc.constantFrom(
    ...(['settleAll', 'settleAll', 'sequential', 'delayedSequence', 'chunkedParallel'] as const),
    ...(['pagedBatch', 'batched', 'inLanes'] as const),
  ),
  /** The concurrency, or the number of lanes. */
  limit: upTo(4, 1),
  limitChanges: fc.boolean(),
  /** Of a wave, a batch or a page. */
  size: upTo(4, 1),
  delayMs: upTo(5),
  prefetch: upTo(2),
  strategy: fc.constantFrom('round-robin', 'least-loaded'),
  source: fc.constantFrom('timed', 'array', 'pull'),
  items: fc.array(item, { maxLength: 14, size: 'max' }),
  actions: fc.array(action, { maxLength: 4 }),
  ordered: fc.boolean(),
  keyed: fc.boolean(),
  accepts: fc.boolean(),
  maxAhead: maybe(upTo(3, 1), 3),
  maxQueued: maybe(upTo(8, 1), 8),
  timeoutMs: maybe(upTo(10, 1), 3),
  retry: maybe(
    fc.record({ retries: upTo(2), delayMs: upTo(4), maxDelayMs: fc.constantFrom(6, 2000) }),
  ),
  hookMs: maybe(upTo(3), 4),
  rateLimit: maybe(rateLimit, 3),
  queue: maybe(
    fc.record({
      concurrency: upTo(3, 1),
      rateLimit: maybe(rateLimit, 3),
      maxQueued: maybe(upTo(3, 1), 3),
      gateMs: maybe(upTo(2), 4),
    }),
  ),
  /** How long a second operator, further down, takes for each outcome. */
  consumerMs: maybe(upTo(6), 4),
});

export type Scenario = typeof scenarios extends fc.Arbitrary<infer S> ? S : never;
