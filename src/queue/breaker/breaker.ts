import type { Subscription } from 'rxjs';
import { atOnce } from '../../checks.js';
import type { AlarmClock } from '../../engine/limits/alarm-clock.js';
import {
  taskOf,
  type Feedback,
  type PermitRequest,
  type RetryOverride,
} from '../../engine/limits/request.js';
import type { QueueEntry } from '../queue-entry.js';
import { Circuit, type Timing } from './circuit.js';
import type { BreakerOptions } from './options.js';
import { isOutage, isUnreachable } from './outage.js';

/** An attempt under way, as the breaker saw it start. */
export interface Attempt {
  readonly number: number;
  readonly probesQueue: boolean;
  readonly keyCircuit: Circuit | undefined;
  readonly probesKey: boolean;
}

/** The circuit does the waiting, so a task needs no backoff. */
const FREE: RetryOverride = { isFree: true, waitMs: 0 };

/** Tells an outage from a bad item, and one key's outage from that of the whole queue. */
export class Breaker {
  /** It counts the failures of tasks with no key, and each key as it begins to fail. */
  readonly circuit: Circuit;
  readonly #when: BreakerOptions['when'];
  readonly #threshold: number;
  readonly #timing: Timing;
  readonly #clock: AlarmClock;
  readonly #changed: () => void;
  /** For each task that has failed, the number of the first attempt to start after that. */
  #firstLaterAttempts = new WeakMap<object, number>();
  /** When each task, and each key's circuit, last failed: by the number of attempts until then. */
  readonly #failedAt = new WeakMap<object, number>();
  /** The tasks that have had a last try for free. They get only one. */
  readonly #graceRetryUsed = new WeakSet<object>();
  /** The keys' circuits that tasks wait for. */
  readonly #blockedCircuits = new Set<Circuit>();
  #attempts = 0;
  /** How many attempts in a row have failed, whatever their keys. */
  #failures = 0;

  /** `changed` is called when the tasks that wait for their keys are no longer the same. */
  constructor(options: BreakerOptions, clock: AlarmClock, changed: () => void) {
    const { failures = 5, restMs = 1000, giveUpMs = 600_000, when } = options;
    const { maxRestMs = Math.max(restMs, 30_000) } = options;
    this.#when = when;
    this.#threshold = failures;
    this.#timing = { restMs, maxRestMs, giveUpMs };
    this.#clock = clock;
    this.#changed = changed;
    this.circuit = new Circuit(this.#timing, clock, changed);
  }

  get giveUpMs(): number {
    return this.#timing.giveUpMs;
  }

  /** If no key gets an answer, the circuit that will be the first to let a waiting task go. */
  get nextKeyCircuit(): Circuit | undefined {
    if (this.#failures < this.#threshold) return undefined;
    let next: Circuit | undefined;
    for (const circuit of this.#blockedCircuits) {
      if ((circuit.blockedUntil() ?? Infinity) < (next?.blockedUntil() ?? Infinity)) next = circuit;
    }
    return next;
  }

  /** Hears that a task comes to an empty queue. A retry shows that the queue was not truly idle. */
  resumed({ attempts }: PermitRequest): void {
    if (attempts > 0 || this.#blockedCircuits.size > 0 || !this.#isStale(this.circuit)) return;
    this.circuit.close();
    this.#failures = 0;
  }

  /** Hears that the last task has left the queue. */
  emptied(): void {
    this.circuit.usedAt = this.#clock.now();
  }

  /** If the task must wait for its key's server, gives a function that does the waiting. */
  waitForKey(entry: QueueEntry): ((wake: () => void) => Subscription) | undefined {
    const circuit = this.#circuitOf(entry);
    if (!circuit?.blockedUntil() || this.circuit.isBypassed) return undefined;
    const rank = this.#failedAt.get(taskOf(entry.request)) ?? 0;
    return (wake) => {
      const sleep = circuit.sleep(rank, wake);
      this.#blockedCircuits.add(circuit);
      sleep.add(() => circuit.hasSleepers || this.#blockedCircuits.delete(circuit));
      return sleep;
    };
  }

  /**
   * Chooses the next probe among the tasks in line. The fault may lie with the items that have failed,
   * or with all those of high priority, so it prefers the others, and every second time the lowest.
   */
  chooseProbe<T extends QueueEntry>(entries: readonly T[]): T {
    const direction = this.circuit.probes % 2 === 0 ? 1 : -1;
    const failedAt = (entry: T): number => {
      const circuit = this.#circuitOf(entry);
      return this.#failedAt.get(circuit?.failures ? circuit : taskOf(entry.request)) ?? 0;
    };
    const compare = (a: T, b: T): number =>
      failedAt(a) - failedAt(b) || (b.priority - a.priority) * direction || a.index - b.index;
    return entries.reduce((best, entry) => (compare(entry, best) < 0 ? entry : best));
  }

  started(entry: QueueEntry): Attempt {
    const number = this.#attempts++;
    const keyCircuit = this.#circuitOf(entry);
    const probesKey = !!keyCircuit?.started(number);
    return { number, probesQueue: this.circuit.started(number), keyCircuit, probesKey };
  }

  /** Learns from an attempt, and says what its task should make of a failure. */
  judge(
    entry: QueueEntry,
    attempt: Attempt,
    feedback: Feedback | undefined,
  ): RetryOverride | undefined {
    const { circuit } = this;
    const { number, probesQueue, keyCircuit, probesKey } = attempt;
    const wasLatest = circuit.ended(number);
    const wasLatestOfKey = !!keyCircuit?.ended(number);
    if (keyCircuit) keyCircuit.usedAt = this.#clock.now();
    const own = entry.circuits?.get(entry.request.key);
    if (!feedback || (!feedback.ok && (circuit.isBypassed || own?.isBypassed))) return undefined;

    const { overload, retryAfterMs, maxWaitMs = Infinity } = feedback;
    if (
      overload === 'refused' &&
      retryAfterMs > maxWaitMs &&
      retryAfterMs <= this.#timing.giveUpMs
    ) {
      // One key's wait holds only that key. Its task pays a retry, as nothing else would bound them.
      if (entry.circuits) return { maxWaitMs: retryAfterMs };
      circuit.openFor(retryAfterMs);
      return { ...FREE, maxWaitMs: retryAfterMs };
    }
    if (feedback.ok || !this.#isOutage(feedback)) {
      const endsKeyOutage = own?.answered(number, probesKey);
      // One key that answers shows that they are not all down.
      const endsOutage = circuit.answered(number, probesQueue || !!entry.circuits);
      // What has failed in a true outage was not at fault.
      if (endsOutage || endsKeyOutage) this.#firstLaterAttempts = new WeakMap();
      if (!circuit.isOpen) this.#failures = 0;
      return undefined;
    }
    if (probesQueue) circuit.probeFailed(wasLatest);
    if (probesKey) keyCircuit?.probeFailed(wasLatestOfKey);
    return this.#failed(entry, feedback.reason) || probesQueue || probesKey ? FREE : undefined;
  }

  /** Counts a failure, opens what it must, and returns whether the task is spared its end. */
  #failed(entry: QueueEntry, reason: unknown): boolean {
    const task = taskOf(entry.request);
    const firstLaterAttempt = this.#firstLaterAttempts.get(task) ?? this.#attempts;
    const circuit = this.#circuitToCharge(entry);
    this.#firstLaterAttempts.set(task, firstLaterAttempt);
    this.#failedAt.set(task, this.#attempts).set(circuit, this.#attempts);
    this.#failures++;
    circuit.failed(firstLaterAttempt);
    // The server has answered others since the task began to fail, so the item is what is at fault.
    if (firstLaterAttempt <= circuit.latestAnswered) return false;

    const { isPage, attempts, failures, policy } = entry.request;
    const isKeyed = !!entry.circuits;
    const isNetworkDown = isKeyed && isUnreachable(reason);
    // Many keys may share a server, so one task's failures do not outweigh the other keys' answers.
    const isAllQuiet = firstLaterAttempt > this.circuit.latestAnswered;
    const isDown =
      (isAllQuiet && this.#failures >= this.#threshold) ||
      (circuit.failures >= this.#threshold && (isNetworkDown || circuit.failures > attempts));
    // The next page, or the next item of a key, cannot start and so add to the evidence.
    const isLastTry =
      failures > 0 && failures === policy.retry?.retries && !this.#graceRetryUsed.has(task);
    const isSpared = isLastTry && (isPage || isNetworkDown || (isKeyed && isDown));
    if (isSpared) this.#graceRetryUsed.add(task);
    if ((isDown || isSpared) && !circuit.isOpen) circuit.startCooldown();
    return isSpared;
  }

  /** The circuit that a task's failure counts in. A key's first failure counts in the queue's too. */
  #circuitToCharge({ circuits, request: { key } }: QueueEntry): Circuit {
    const { circuit: whole } = this;
    if (!circuits) return whole;
    const now = this.#clock.now();
    const circuit = circuits.get(key) ?? new Circuit(this.#timing, this.#clock, this.#changed);
    circuit.usedAt = now;
    circuits.delete(key);
    circuits.set(key, circuit);
    // Keys are forgotten as others fail, since a timer would keep an idle process alive.
    for (const [oldKey, old] of circuits) {
      if (!this.#isStale(old, this.#timing.giveUpMs)) break;
      circuits.delete(oldKey);
    }
    if (circuit.failures === 0) {
      whole.failed(this.#attempts);
      if (whole.failures >= this.#threshold && !whole.isOpen) whole.startCooldown();
    }
    return circuit;
  }

  /** The circuit of a task's key. As the queue's does, it starts afresh after a long idleness. */
  #circuitOf({ circuits, request }: QueueEntry): Circuit | undefined {
    const circuit = circuits?.get(request.key);
    if (circuit && request.isWaiting && request.attempts === 0 && this.#isStale(circuit)) {
      circuit.close();
    }
    return circuit;
  }

  #isStale({ running, hasSleepers, usedAt }: Circuit, extraMs = 0): boolean {
    const idleMs = this.#clock.now() - usedAt;
    return running === 0 && !hasSleepers && idleMs >= this.#timing.maxRestMs + extraMs;
  }

  #isOutage({ reason, overload }: Feedback): boolean {
    const when = this.#when;
    if (!when) return !!overload || isOutage(reason);
    return atOnce(when(reason), 'TaskQueue: the result of breaker.when');
  }
}
