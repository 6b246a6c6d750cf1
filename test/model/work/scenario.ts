import fc from 'fast-check';
import { listOf, maybe, oneOf, timing, upTo, type ValueOf } from '../arbitraries';

const counts = maybe(oneOf('attempts', 'attempts', 'cost'), 3);
const slidingWindow = fc.record({ limit: upTo(4, 2), intervalMs: upTo(12, 1), counts });
/** A token takes a whole number of milliseconds, as every time in the model does. */
const bucket = fc
  .record({ limit: upTo(3, 1), tokenMs: upTo(4, 1), burst: upTo(5, 1), counts })
  .map(({ tokenMs, ...rest }) => ({ ...rest, intervalMs: rest.limit * tokenMs }));
const window = fc.oneof(slidingWindow, bucket);
const rateLimit = fc.oneof(window, listOf(window, 2, 1));
const perKey = fc.record({ concurrency: maybe(upTo(3, 1)), rateLimit: maybe(rateLimit) });
const adaptive = fc.record({ min: upTo(2, 1), max: upTo(4, 2) });

const failure = oneOf('error', 'error', 'busy', 'busy', 'swamped', 'down', 'refused', 'gone');

const attempt = fc.record({
  ...timing(12),
  /** `accept` refuses a poor value and throws at a toxic one. */
  result: fc.oneof(
    { arbitrary: fc.constant('ok'), weight: 5 },
    { arbitrary: failure, weight: 4 },
    { arbitrary: oneOf('poor', 'poor', 'poor', 'toxic'), weight: 1 },
  ),
  does: maybe(oneOf('push', 'push', 'call', 'call', 'stop', 'unsubscribe', 'abort', 'clear'), 25),
});

/** What an operator's item and a queue's task have in common. */
const work = {
  key: upTo(2),
  cost: oneOf(1, 1, 1, 1, 1, 1, 0, 0, 2, 2, 2, 5),
  priority: upTo(2),
  attempts: listOf(attempt, 3, 1),
};

const retry = fc.record({
  retries: upTo(2),
  delayMs: upTo(4),
  factor: oneOf(1, 2, 3),
  maxDelayMs: oneOf(2000, 6),
  when: maybe(fc.record({ ...timing(3), refuses: failure, throwsAt: maybe(failure, 3) }), 4),
  after: maybe(fc.record({ reads: failure, waitMs: upTo(8), throwsAt: maybe(failure, 4) }), 5),
  onRetry: maybe(fc.record({ ...timing(2), throwsAt: maybe(failure, 3) }), 4),
});

const accept = fc.record(timing(3));

const attemptOptions = {
  timeoutMs: maybe(upTo(10, 1), 3),
  retry: maybe(retry),
};

const item = fc.record({
  ...work,
  gapMs: oneOf(0, 0, 0, 1, 5),
  weight: upTo(4),
  /** The callback that throws for this item. */
  breaks: maybe(
    oneOf('key', 'cost', 'priority', 'weight', 'onSettled', 'onSettled', 'stopWhen'),
    15,
  ),
  onOutcome: maybe(oneOf('push', 'push', 'push', 'call', 'stop', 'unsubscribe', 'abort'), 25),
});

const pipeline = fc.record({
  operator: oneOf(
    ...(['settleAll', 'settleAll', 'sequential', 'delayedSequence', 'chunkedParallel'] as const),
    ...(['pagedBatch', 'batched', 'inLanes'] as const),
  ),
  source: oneOf('array', 'timed', 'pull'),
  items: listOf(item, 12),
  /** The concurrency, or the number of lanes. */
  limit: upTo(4, 1),
  limitChanges: maybe(fc.constant(true), 3),
  adaptive: maybe(adaptive, 6),
  /** Of a wave, a batch or a page. */
  size: upTo(4, 1),
  delayMs: upTo(5),
  maxWaitMs: maybe(upTo(6)),
  maxWeight: maybe(upTo(6, 1)),
  strategy: oneOf('round-robin', 'least-loaded'),
  prefetch: upTo(2),
  /** The attempts at each page, in turn. */
  fetches: maybe(listOf(listOf(attempt, 2, 1), 3, 1), 3),
  onPage: maybe(fc.record({ ...timing(3), failsAt: maybe(upTo(2), 4) })),
  ordered: fc.boolean(),
  keyed: maybe(fc.constant(true), 3),
  perKey: maybe(perKey),
  ...attemptOptions,
  accept: maybe(accept, 3),
  onSettled: maybe(fc.record(timing(3)), 4),
  stopWhen: maybe(oneOf('rejected', 'fulfilled'), 10),
  maxAhead: maybe(upTo(3, 1), 4),
  maxQueued: maybe(upTo(8, 1), 10),
  rateLimit: maybe(rateLimit, 4),
  usesQueue: oneOf(false, true, true, true),
  /** How long a second operator, further down, takes for each outcome. */
  consumerMs: maybe(upTo(6), 4),
});

/** One use of `queue.run` or `queue.add`. */
const call = fc.record({
  ...work,
  at: oneOf(0, 0, 0, 1, 2, 5, 9, 14, 20),
  /** `first` leaves `run` with its first value, and `room` asks `whenRoom` and then adds nothing. */
  method: oneOf('add', 'add', 'run', 'run', 'run', 'first', 'room'),
  awaitsRoom: maybe(fc.constant(true), 4),
  keyed: maybe(fc.constant(true), 3),
  delayMs: maybe(upTo(6), 5),
  /** The priority is an Observable, which gives its first value at once or only when told to. */
  livePriority: maybe(oneOf('atOnce', 'whenTold'), 3),
  ...attemptOptions,
  accept: maybe(accept, 4),
});

const breaker = fc.record({
  failures: upTo(3, 1),
  restMs: upTo(4, 1),
  maxRestMs: oneOf(4, 7, 10, 40, 40, 40),
  giveUpMs: oneOf(100, 20, 8),
  /** The only failure that its `when` accepts. */
  when: maybe(failure, 4),
});

const queue = fc.record({
  concurrency: upTo(3, 1),
  adaptive: maybe(adaptive, 6),
  rateLimit: maybe(rateLimit, 3),
  maxQueued: maybe(upTo(3, 1), 4),
  perKey: maybe(perKey, 3),
  timeoutMs: maybe(upTo(10, 1), 5),
  retry: maybe(retry, 4),
  breaker: maybe(breaker, 4),
  gate: maybe(
    fc.record({
      ms: maybe(upTo(3)),
      /** What goes wrong at each entry, in turn. */
      faults: maybe(listOf(maybe(oneOf('errors', 'completes', 'throws', 'revokes')), 4, 1)),
    }),
    3,
  ),
  calls: listOf(call, 7),
  /** What a subscriber of `events$` does on hearing the event of that number. */
  onEvent: maybe(
    fc.record({
      number: upTo(12),
      does: oneOf('call', 'clear', 'resize', 'prioritize', 'unsubscribeCall', 'abortCall'),
      target: upTo(6),
    }),
    3,
  ),
  /** Whether each user has an asynchronous context of its own, which slows every promise. */
  hasContexts: maybe(fc.constant(true), 3),
});

const action = fc.record({
  at: upTo(40),
  does: oneOf(
    ...(['push', 'limit', 'limit', 'stop', 'unsubscribe', 'abort'] as const),
    ...(['sourceError', 'stopOnError', 'limitError'] as const),
    ...(['pause', 'pause', 'resume', 'resize', 'clear'] as const),
    ...(['whenIdle', 'unsubscribeCall', 'unsubscribeCalls', 'abortCall'] as const),
    ...(['unsubscribeCalls', 'prioritize', 'prioritize'] as const),
  ),
  /** Picks the pipeline or the call. */
  target: upTo(6),
  value: upTo(3),
});

/** Pipelines, a queue that they may share with single calls, and things that happen along the way. */
export const scenarios = fc.record({
  first: pipeline,
  second: maybe(pipeline, 4),
  queue: maybe(queue),
  actions: listOf(action, 4),
});

const outage = oneOf('down', 'down', 'refused', 'swamped');

/** The same with a breaker, and so many more failures, keys and retries that its rarer rules act. */
export const outages = fc
  .tuple(scenarios, queue, breaker, retry, maybe(perKey), listOf(outage, 3, 1))
  .map(([scenario, queue, breaker, retry, perKey, faults]) => {
    const worsen = (attempts: AttemptSpec[], index: number) =>
      index % 3 === 2
        ? attempts
        : [...faults.map((result) => ({ ...attempts[0], result, does: undefined })), ...attempts];
    const each = <T extends { attempts: AttemptSpec[] }>(jobs: T[]) =>
      jobs.map((job, index) => ({ ...job, attempts: worsen(job.attempts, index) }));
    const { first } = scenario;
    return {
      ...scenario,
      queue: { ...queue, breaker, calls: each(queue.calls) },
      first: {
        ...first,
        ...(perKey && { keyed: true as const, perKey }),
        usesQueue: true,
        retry,
        items: each(first.items),
        fetches: first.fetches?.map(worsen),
      },
    };
  });

export type Scenario = ValueOf<typeof scenarios>;
export type PipelineSpec = ValueOf<typeof pipeline>;
export type CallSpec = ValueOf<typeof call>;
export type AttemptSpec = ValueOf<typeof attempt>;
export type RetrySpec = ValueOf<typeof retry>;
export type PerKeySpec = ValueOf<typeof perKey>;
