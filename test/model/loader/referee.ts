import { currentUser } from '../clock';
import type { Stage } from '../stage';
import type { Scenario } from './scenario';

export interface Caller {
  name: string;
  item: number;
}

/** What is known of an item while somebody wants it, or its call is under way. */
interface Want {
  since: number;
  /** Its result in the latest call that has ended. */
  result?: string;
  wasSent?: boolean;
}

/** Knows who wants what, and judges each call and each answer by that. */
export class Referee {
  readonly callers = new Set<Caller>();
  readonly calls = new Set<number[]>();
  concurrency: number;
  /** How many tasks of the queue's other user are running. */
  others = 0;
  heldUntil = -1;
  readonly #wants = new Map<number, Want>();
  #calledAt = -Infinity;

  constructor(
    readonly scenario: Scenario,
    readonly stage: Stage,
  ) {
    this.concurrency = scenario.concurrency;
  }

  /** Whether a wait ends at this very moment, so that a call is due whatever else happens in it. */
  get isWaitJustOver() {
    return [this.heldUntil, this.#calledAt + this.scenario.intervalMs].includes(this.stage.now);
  }

  /** Whether a new caller of `item` must be turned away. */
  isFullFor(item: number) {
    const waiting = [...this.#wants.values()].filter(({ wasSent }) => !wasSent);
    return !this.#wants.has(item) && waiting.length >= this.scenario.maxQueued;
  }

  join(caller: Caller) {
    this.callers.add(caller);
    if (!this.#wants.has(caller.item)) this.#wants.set(caller.item, { since: this.stage.now });
  }

  leave(caller: Caller) {
    this.callers.delete(caller);
    this.#forgetUnwanted();
  }

  called(batch: number[], attempt: number) {
    const { stage, scenario, calls } = this;
    const { size, maxWeight = Infinity, intervalMs = 0, queue, items } = scenario;
    const weight = batch.reduce((sum, item) => sum + items[item].weight, 0);
    const underWay = [...calls, batch].flat();
    stage.expect(batch.length > 0 && batch.length <= size, 'a call has the wrong size');
    stage.expect(batch.length === 1 || weight <= maxWeight, 'a call is too heavy');
    stage.expect(new Set(underWay).size === underWay.length, 'an item was asked for twice');
    stage.expect(
      batch.every((item) => this.#callersOf(item)[0]),
      'an unwanted item was sent',
    );
    stage.expectSame(
      currentUser.getStore(),
      this.#callersOf(batch[0])[0]?.name,
      "a call's context",
    );
    // Lowering the limit takes no slot from a batch that has begun.
    stage.expect(calls.size < (attempt > 1 ? 3 : this.concurrency), 'the concurrency was exceeded');
    stage.expect(!queue || calls.size + this.others < queue.concurrency, 'the queue was overrun');
    stage.expect(stage.now >= this.#calledAt + intervalMs, 'the rate was exceeded');
    stage.expect(stage.now >= this.heldUntil, "a call was made during the server's wait");
    for (const item of batch) {
      const want = this.#wants.get(item) ?? { since: 0 };
      stage.expect(!/ok|gone|Missing/.test(want.result), `${item} was sent after its answer`);
      want.wasSent = true;
    }
    this.#calledAt = stage.now;
    calls.add(batch);
  }

  ended(batch: number[], results: string[]) {
    this.calls.delete(batch);
    batch.forEach((item, position) => (this.#wants.get(item).result = results[position]));
    this.#forgetUnwanted();
  }

  cancelled(batch: number[]) {
    this.stage.expect(!this.#isWanted(batch), 'a call that somebody wants was cancelled');
    this.calls.delete(batch);
    this.#forgetUnwanted();
  }

  /** The first caller to hear of an item ends its load, so that the next one to come starts another. */
  answered(caller: Caller & { expects?: string }, answer: string) {
    const { stage } = this;
    if (this.callers.has(caller)) {
      const { result = 'nothing' } = this.#wants.get(caller.item);
      for (const other of this.#callersOf(caller.item)) {
        this.callers.delete(Object.assign(other, { expects: result }));
      }
      this.#wants.delete(caller.item);
    }
    stage.expectSame(answer, caller.expects, `the answer to ${caller.name}`);
    stage.expectSame(currentUser.getStore(), caller.name, "an answer's context");
    const isBlamed = answer === 'call bad' && !this.scenario.items[caller.item].isBad;
    stage.expect(!isBlamed || !this.scenario.splits, `${caller.item} failed for another item`);
  }

  atRest() {
    const { stage, scenario, calls } = this;
    const { retries, intervalMs, queue, maxWaitMs = 0 } = scenario;
    stage.expect(
      [...calls].every((batch) => this.#isWanted(batch)),
      'an unwanted call goes on',
    );
    const isFree =
      calls.size < this.concurrency && !retries && !intervalMs && !queue && !scenario.adapts;
    for (const [item, { since, wasSent, result }] of this.#wants) {
      const isOverdue = !wasSent && stage.now >= since + maxWaitMs;
      stage.expect(!isFree || !isOverdue, `${item} is overdue, and could be sent`);
      stage.expect(!/ok|gone|Missing/.test(result), `the answer for ${item} is held back`);
    }
  }

  #callersOf(item: number) {
    return [...this.callers].filter((caller) => caller.item === item);
  }

  #isWanted(batch: number[]) {
    return batch.some((item) => this.#callersOf(item).length > 0);
  }

  #forgetUnwanted() {
    const underWay = [...this.calls].flat();
    for (const item of this.#wants.keys()) {
      if (!this.#isWanted([item]) && !underWay.includes(item)) this.#wants.delete(item);
    }
  }
}
