import { backoffMs, MAX_DELAY_MS, type Retry } from '../attempts/retry.js';
import { quotasOf } from '../attempts/server-wait.js';
import type { Governor, Host, Watch } from '../limits/governor.js';
import {
  taskOf,
  type AmendedFeedback,
  type PermitRequest,
  type RetryOverride,
} from '../limits/request.js';
import { MAX_WAIT_MS } from './refusal-streak.js';
import type { Attempt } from './attempt.js';
import { LimitClassifier } from './limit-classifier.js';
import { FailingKeys } from './failing-keys.js';
import { Quotas } from './quotas.js';
import { SlotHolders } from './slot-holders.js';
import type { Slots } from './slots.js';
import { ItemRecord, BadItemDetector } from './bad-item-detector.js';
import { Traffic } from './traffic.js';

/** A server counts as up for this long after a success. */
const UP_MS = 120_000;
/** How many refusals of one item use up no retry, while the server is up. */
const FREE_REFUSALS = 20;
/** From this many on, an item waits for two gaps, so that haste does not cost it its last tries. */
const REFUSALS_TO_TAKE_CARE = 18;
/** From this many on, an item lets others go first, in case it is at fault. */
const REFUSALS_TO_YIELD = 3;
/** The most turns that it then gives up. */
const MAX_TURNS = 4;

/**
 * Watches every attempt under `adaptive`. It passes what they show to the quotas and the classifier, holds
 * back the starts for those, and rules on each refusal. With `perKey` only the slots are taught.
 */
export class AdaptiveGovernor implements Governor {
  blockedBy: 'rate' | 'server' = 'rate';
  readonly #slots: Slots;
  readonly #host: Host;
  readonly #classifier: LimitClassifier;
  readonly #traffic = new Traffic();
  readonly #quotas = new Quotas();
  readonly #holders = new SlotHolders();
  readonly #badItems = new BadItemDetector();
  readonly #failingKeys = new FailingKeys();
  readonly #records = new WeakMap<object, ItemRecord>();
  #succeededAt = -Infinity;

  constructor(slots: Slots, host: Host) {
    this.#slots = slots;
    this.#host = host;
    this.#classifier = new LimitClassifier(slots, this.#traffic);
  }

  blockedUntil(request: PermitRequest, ahead = 0): number | undefined {
    const until = this.#isKeyed(request) ? undefined : this.#pacedUntil(request, ahead);
    // A refused item has kept its slot, but the slots may have shrunk since.
    const isFull = !this.#slots.hasRoomBeside(this.#traffic.size + ahead);
    return until ?? (isFull && this.#holders.isRefused(request) ? Infinity : undefined);
  }

  watch(request: PermitRequest): Watch {
    const { clock } = this.#host;
    const isKeyed = this.#isKeyed(request);
    const gapMs = this.#classifier.pace?.gapMs ?? 0;
    const attempt = this.#traffic.start(clock.now(), this.#slots.round, gapMs);
    let isQuotaSpent = false;
    let isJudged = false;
    this.#holders.remove(request);
    this.#classifier.started(attempt);
    if (!isKeyed) this.#quotas.started(attempt);
    return {
      end: (ok, result) => {
        if (!this.#traffic.end(attempt, clock.now())) return;
        this.#hold(request, false);
        if (isKeyed) return;
        const quotas = quotasOf(result, clock.scheduler.now());
        const maxWaitMs = this.#maxWaitMs(request);
        isQuotaSpent = quotas.some(({ remaining }) => remaining < 1);
        this.#quotas.ended(attempt, { ok, result, quotas, maxWaitMs }, clock.now());
      },
      judge: (feedback) => {
        // A gate may fail the task's next attempt before that has started.
        if (isJudged) return feedback;
        isJudged = true;
        return this.#judge(request, attempt, feedback, isQuotaSpent);
      },
    };
  }

  get awaitsReply(): boolean {
    return this.blockedBy === 'server' && this.#quotas.isGuess;
  }

  get #isUp(): boolean {
    return this.#host.clock.now() - this.#succeededAt <= UP_MS;
  }

  #isKeyed(request: PermitRequest): boolean {
    return !!(request.isKeyed || this.#host.perKey);
  }

  #maxWaitMs({ policy }: PermitRequest): number {
    const { maxDelayMs = MAX_DELAY_MS } = (policy.retry as Retry | undefined) ?? {};
    return Math.max(maxDelayMs, this.#host.giveUpMs ?? 0);
  }

  #recordOf(request: PermitRequest): ItemRecord | undefined {
    return this.#records.get(taskOf(request));
  }

  /** A queue's task has a slot only while it is in flight. */
  #hold(request: PermitRequest, wasRefused: boolean): void {
    if (this.#host.demand === undefined) this.#holders.add(request, wasRefused);
  }

  #pacedUntil(request: PermitRequest, ahead: number): number | undefined {
    const now = this.#host.clock.now();
    const resetAt = this.#quotas.blockedUntil(now, ahead);
    this.blockedBy = resetAt ? 'server' : 'rate';
    if (!this.#isUp) this.#classifier.dropPace();
    const { pace } = this.#classifier;
    if (resetAt || !pace) return resetAt;
    // The gap counts from a start that is yet to come.
    if (ahead > 0) return Infinity;
    const takesCare = (this.#recordOf(request)?.refusals ?? 0) >= REFUSALS_TO_TAKE_CARE;
    const dueAt = Math.ceil(pace.dueAt + (takesCare ? pace.gapMs : 0));
    return dueAt > now ? dueAt : undefined;
  }

  #judge(
    request: PermitRequest,
    attempt: Attempt,
    feedback: AmendedFeedback,
    isQuotaSpent: boolean,
  ): AmendedFeedback {
    const { ok, overload } = feedback;
    // A batch may be accepted in part, and that part shows that it did not come too soon.
    const mayBeRate = overload === 'refused' && !ok && !this.#isKeyed(request);
    if (!mayBeRate && (overload || !ok) && this.#concernsSlots(request, feedback)) {
      this.#slots.record(attempt.round, attempt.running, false, overload);
    }
    if (ok) this.#accepted(request, attempt);
    if (overload !== 'refused') return feedback;

    const record = this.#recordOf(request) ?? new ItemRecord();
    this.#records.set(taskOf(request), record);
    this.#hold(request, true);
    const requeueDelayMs = mayBeRate ? this.#refused(record, attempt, feedback, isQuotaSpent) : 0;
    // A breaker's override stands.
    return { ...this.#excuse(request, record), ...feedback, requeueDelayMs };
  }

  #concernsSlots(request: PermitRequest, { overload }: AmendedFeedback): boolean {
    if (!overload || !request.isKeyed) return true;
    const failure = this.#failingKeys.failed(request.key);
    if (failure === 'blamed') this.#slots.reopen();
    return failure === 'first';
  }

  #accepted(request: PermitRequest, attempt: Attempt): void {
    const { clock, demand } = this.#host;
    this.#succeededAt = clock.now();
    this.#failingKeys.succeeded(request.key);
    this.#traffic.accepted(attempt, clock.now());
    this.#badItems.accepted(attempt, this.#recordOf(request));
    this.#holders.remove(request);
    const { all, refused } = this.#holders.count();
    this.#hold(request, false);
    // Growing to make up for refused items would fill the server, and get them refused again.
    const inUse = this.#classifier.isRate
      ? Math.min(attempt.running + all, this.#slots.value)
      : attempt.running + all - refused;
    if (this.#isKeyed(request)) this.#slots.record(attempt.round, inUse, true, undefined, demand);
    else this.#classifier.accepted(attempt, inUse, demand, clock.now());
  }

  /** Learns from a refusal, and returns how long its item should stay out of line. */
  #refused(
    record: ItemRecord,
    attempt: Attempt,
    feedback: AmendedFeedback,
    isQuotaSpent: boolean,
  ): number {
    const classifier = this.#classifier;
    const lastGoodAt = this.#traffic.refused(attempt);
    if (this.#badItems.refused(attempt, record, lastGoodAt)) classifier.pace?.pardon();
    // The quota explains it, and will keep it from happening again.
    if (isQuotaSpent) return 0;
    if (this.#badItems.isSuspect(record)) return this.#setAside(record, attempt);
    classifier.refused(attempt, lastGoodAt, feedback, this.#isUp, this.#host.clock.now());
    return record.refusals >= REFUSALS_TO_YIELD ? this.#yieldTurns(attempt) : 0;
  }

  /** Keeps a suspect out of the others' way, and returns its rest. */
  #setAside(record: ItemRecord, attempt: Attempt): number {
    const { pace } = this.#classifier;
    const { all, refused } = this.#holders.count();
    pace?.passTurn(attempt);
    if (refused >= Math.max(all + this.#traffic.size, this.#slots.value)) {
      this.#slots.reopen(refused + 1);
    }
    return this.#badItems.restMs(record, pace?.spacingMs ?? 0);
  }

  /** Lets another item make the next try, in a slot of its own if need be. Returns the rest. */
  #yieldTurns({ concurrency }: Attempt): number {
    const { pace, isRate } = this.#classifier;
    if (!pace) return 0;
    const slots = this.#slots;
    const { all, refused } = this.#holders.count();
    if (refused > 0 && concurrency === 1 && !slots.hasRoomBeside(all + this.#traffic.size)) {
      if (isRate) slots.reopen(slots.value + 1);
      else slots.settleAt(slots.value + 1);
    }
    return Math.min(pace.spacingMs * Math.min(refused || 2, MAX_TURNS), MAX_WAIT_MS) + 1;
  }

  #excuse({ policy, failures }: PermitRequest, record: ItemRecord): RetryOverride {
    const retry = policy.retry as Retry | undefined;
    if (!retry?.retries || !this.#isUp || record.free === FREE_REFUSALS) return {};
    if (++record.free === FREE_REFUSALS) this.#badItems.gaveUp();
    return { isFree: true, waitMs: backoffMs(retry, failures || 1) };
  }
}
