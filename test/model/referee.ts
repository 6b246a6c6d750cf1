import assert from 'node:assert/strict';
import { PageError, QueueFullError, SkippedError } from '../../src';
import type { Clock } from './clock';
import { MAX_COST, type Scenario } from './scenario';

interface Start {
  at: number;
  cost: number;
}

/** What the referee knows of an item that has started or settled. */
interface Entry {
  attempts: number;
  isRunning: boolean;
  gave?: string;
  lane?: number;
  settledAt?: number;
}

/** Watches a run from outside and judges it by the contract alone. */
export class Referee {
  taken: number[] = [];
  sourceIsOver = false;
  subscriptions = 0;
  #entries: Entry[] = [];
  #outcomes: { index: number; item: unknown }[] = [];
  #starts: Start[] = [];
  #queueStarts: Start[] = [];
  #inQueue = 0;
  #limit: number;
  #queueLimit: number;
  #isPaused = false;
  #heldUntil = 0;
  #did = new Set<string | undefined>();
  #ending: unknown;
  // The library turns what a task throws into an outcome, so faults are kept until the end.
  #faults: string[] = [];

  constructor(
    readonly scenario: Scenario,
    readonly clock: Clock,
  ) {
    this.#limit = scenario.limit;
    this.#queueLimit = scenario.queue?.concurrency ?? Infinity;
  }

  acted(does: string | undefined, value: number) {
    this.#did.add(does);
    if (does === 'limit' && this.scenario.limitChanges) this.#limit = value;
    if (!this.scenario.queue) return;
    if (does === 'resize') this.#queueLimit = value + 1;
    if (does === 'pause' || does === 'resume') this.#isPaused = does === 'pause';
  }

  pageFetched(ids: number[]) {
    this.taken.push(...ids);
  }

  otherWorkStarted(kind: 'stranger' | 'fetch') {
    if (kind === 'fetch') this.#checkOwnStart(1);
    this.#checkQueueStart(1);
    return () => void this.#inQueue--;
  }

  attemptStarted(item, { index, attempt, lane }, { cost }) {
    this.#checkOwnStart(cost);
    this.#checkQueueStart(cost);
    const before = this.#entries[index];
    this.#expect(!before?.isRunning && before?.settledAt === undefined, 'an item ran twice');
    this.#expect(attempt === (before?.attempts ?? 0) + 1, 'attempts were miscounted');
    this.#expect(attempt <= 1 + (this.scenario.retry?.retries ?? 0), 'too many attempts');
    this.#expect(String(item) === String(this.#items[index]), 'the index is not the position');
    if (attempt === 1) {
      const obstacle = this.#obstacle(index, lane);
      this.#expect(!obstacle, `item ${index} started in spite of ${obstacle}`);
    }
    const entry = (this.#entries[index] = { attempts: attempt, isRunning: true, lane });
    return () => {
      if (entry.isRunning) this.#inQueue--;
      entry.isRunning = false;
    };
  }

  attemptGave(index: number, result: string) {
    this.#entries[index].gave = result;
    if (result === 'busy' && this.scenario.retry) this.#heldUntil = this.clock.now + 5;
  }

  settled({ index }) {
    (this.#entries[index] ??= { attempts: 0, isRunning: false }).settledAt = this.clock.now;
  }

  emitted(outcome) {
    const { index, item, attempts, status, value, reason } = outcome;
    const entry = this.#entries[index];
    const last = this.#outcomes.at(-1)?.index ?? -1;
    this.#expect(!this.#isCancelled, 'an outcome came after cancelling');
    this.#expect(!this.scenario.ordered || index > last, 'outcomes came out of order');
    this.#expect(!entry?.isRunning, 'an outcome came before its teardown');
    this.#expect(attempts === (entry?.attempts ?? 0), 'the outcome has the wrong attempts');
    this.#expect(String(item) === String(this.#items[index]), 'the outcome has the wrong item');
    if (status === 'fulfilled') this.#expect(value === entry?.gave, 'the value is wrong');
    else if (attempts === 0) this.#expect(reason instanceof SkippedError, 'an item failed unrun');
    else
      this.#expect(entry.gave !== 'ok' || reason.name === 'TaskTimeoutError', 'a success was lost');
    if (reason instanceof SkippedError) {
      this.#expect(this.#did.has('stop') || this.#did.has('clear'), 'an item was skipped unasked');
    }
    this.#outcomes.push(outcome);
  }

  ended(ending: unknown) {
    this.#ending = ending;
  }

  atRest() {
    if (this.#ending || this.#isCancelled) {
      this.#expect(this.clock.timersOf('operator') === 0, 'a timer was left');
    } else if (this.#canTellIdleness) {
      const index = this.#items.findIndex((_, i) => this.#isReady(i));
      this.#expect(
        index < 0,
        `a slot was idle at ${this.clock.now} while item ${index} could start`,
      );
    }
  }

  finalCheck(queue, subjects) {
    assert.deepEqual(this.#faults, []);
    assert.equal(this.subscriptions, 0, 'a subscription was left');
    assert.ok(!subjects.some((subject) => subject.observed), 'a listener was left');
    queue?.state$.subscribe((state) =>
      this.#expect(state.waiting + state.running === 0, 'the queue is not idle'),
    );
    assert.deepEqual(this.#faults, []);
    if (this.#did.has('unsubscribe')) return;
    assert.ok(this.#ending, 'the run never ended');
    if (this.#ending === 'aborted') return;

    const accounted = this.#outcomes.flatMap(({ item }) => item as number);
    if (this.#ending instanceof QueueFullError) accounted.push(...(this.#ending.items as number[]));
    else if (this.#ending instanceof PageError)
      assert.ok(this.#did.has('clear') || this.scenario.timeoutMs);
    else
      assert.ok(this.#ending === 'complete' || this.#did.has('sourceError'), String(this.#ending));

    // A stop or an overflow discards the pages that were fetched ahead.
    const mayDiscard =
      this.scenario.operator === 'pagedBatch' &&
      (this.#did.has('stop') || this.#ending !== 'complete');
    const { size } = this.scenario;
    const expected = mayDiscard
      ? this.taken.slice(0, Math.ceil(accounted.length / size) * size)
      : this.taken;
    const sorted = (ids: number[]) => ids.toSorted((a, b) => a - b);
    assert.deepEqual(sorted(accounted), sorted(expected), 'not one outcome per item');
    if (this.#ending === 'complete' && !this.#did.has('stop')) {
      assert.ok(accounted.length >= this.scenario.items.length, 'items were never read');
    }
  }

  get #isCancelled() {
    return this.#did.has('unsubscribe') || this.#did.has('abort');
  }

  /** The items in order of index: for `batched`, the arrays. */
  get #items(): unknown[] {
    const { operator, size } = this.scenario;
    if (operator !== 'batched') return this.taken;
    const count = (this.sourceIsOver ? Math.ceil : Math.floor)(this.taken.length / size);
    return Array.from({ length: count }, (_, i) => this.taken.slice(i * size, (i + 1) * size));
  }

  #keyOf(index: number) {
    const { items } = this.scenario;
    return items[([this.#items[index]].flat()[0] as number) % items.length].key;
  }

  #isUnsettled(index: number) {
    return this.#entries[index]?.settledAt === undefined;
  }

  /** The rule, other than rate and queue, that forbids an item's first attempt now. */
  #obstacle(index: number, lane?: number) {
    const { operator, size, keyed, delayMs, ordered, maxAhead = Infinity } = this.scenario;
    const earlier = Array.from({ length: index }, (_, i) => i);
    const active = this.#entries.filter((entry) => entry.settledAt === undefined);
    if (
      keyed &&
      earlier.some((i) => this.#isUnsettled(i) && this.#keyOf(i) === this.#keyOf(index))
    ) {
      return 'its key';
    }
    const oldest = earlier.find((i) => this.#isUnsettled(i));
    if (ordered && oldest !== undefined) {
      const ahead = this.#entries.filter((entry, i) => i > oldest && entry.settledAt !== undefined);
      if (ahead.length >= maxAhead) return 'maxAhead';
    }
    const groupSize = { delayedSequence: 1, chunkedParallel: size, pagedBatch: size }[operator];
    if (groupSize) {
      const rest = operator === 'pagedBatch' ? 0 : delayMs;
      const isOver = (i: number) =>
        (this.#entries[i]?.settledAt ?? Infinity) + rest <= this.clock.now;
      if (!earlier.slice(0, index - (index % groupSize)).every(isOver))
        return 'the group before it';
    }
    if (operator === 'inLanes') return active.some((entry) => entry.lane === lane) && 'its lane';
    const limit =
      { sequential: 1, delayedSequence: 1, chunkedParallel: size }[operator] ?? this.#limit;
    return active.length >= limit && 'the concurrency';
  }

  get #canTellIdleness() {
    const { operator, limitChanges, strategy, queue, consumerMs, maxQueued } = this.scenario;
    const lanesAreKnown = operator !== 'inLanes' || (!limitChanges && strategy === 'round-robin');
    // After `clear`, an item may sit in its hook with a slot though it never started.
    const seesSlots = !this.#did.has('clear') || this.scenario.hookMs === undefined;
    const isHeldUnseen =
      consumerMs !== undefined || queue?.gateMs || maxQueued || this.#did.has('stop');
    return lanesAreKnown && seesSlots && !isHeldUnseen;
  }

  #isReady(index: number) {
    const { rateLimit, queue, limit } = this.scenario;
    return (
      !this.#entries[index] &&
      !this.#obstacle(index, index % limit) &&
      this.clock.now >= this.#heldUntil &&
      !this.#isPaused &&
      this.#inQueue < this.#queueLimit &&
      this.#fits(this.#starts, rateLimit, MAX_COST) &&
      this.#fits(this.#queueStarts, queue?.rateLimit, MAX_COST)
    );
  }

  #fits(starts: Start[], rateLimit: Scenario['rateLimit'], cost: number) {
    if (!rateLimit) return true;
    const inWindow = starts.filter(({ at }) => at > this.clock.now - rateLimit.intervalMs);
    return inWindow.reduce((sum, start) => sum + start.cost, cost) <= rateLimit.limit;
  }

  #checkOwnStart(cost: number) {
    this.#expect(!this.#isCancelled && !this.#did.has('stop'), 'work started after the end');
    this.#expect(this.#fits(this.#starts, this.scenario.rateLimit, cost), 'the rate was exceeded');
    this.#starts.push({ at: this.clock.now, cost });
  }

  #checkQueueStart(cost: number) {
    const { rateLimit } = this.scenario.queue ?? {};
    // A hold that began at this very time may not have reached the library yet.
    const isHeld = this.clock.now < this.#heldUntil && this.clock.now > this.#heldUntil - 5;
    this.#expect(!isHeld, 'work started during a hold');
    this.#expect(!this.#isPaused, 'work started in a paused queue');
    this.#expect(this.#inQueue++ < this.#queueLimit, "the queue's concurrency was exceeded");
    this.#expect(this.#fits(this.#queueStarts, rateLimit, cost), "the queue's rate was exceeded");
    this.#queueStarts.push({ at: this.clock.now, cost });
  }

  #expect(condition: unknown, fault: string) {
    if (!condition) this.#faults.push(fault);
  }
}
