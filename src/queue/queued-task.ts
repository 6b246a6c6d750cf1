import type { Subscriber, Subscription } from 'rxjs';
import { onAbort } from '../engine/abort.js';
import { Execution, type AttemptRules } from '../engine/attempts/execution.js';
import type { LazySignal } from '../engine/attempts/lazy-signal.js';
import type { KeyLocks } from '../engine/limits/key-locks.js';
import { cancelTogether } from '../engine/teardown.js';
import type { Ledger } from './ledger.js';
import type { Member } from './roster.js';
import type { QueueTask, QueueTaskOptions } from './types.js';

/** What a task needs of the queue that it belongs to. */
export interface TaskHost {
  readonly ledger: Ledger;
  readonly locks: KeyLocks<QueuedTask>;
}

/** One call of `run` or `add`, and how to answer it. */
export interface TaskRequest {
  readonly id: number;
  readonly work: QueueTask<unknown>;
  readonly rules: AttemptRules;
  readonly resolve: (value: unknown, wasMirrored: boolean) => void;
  readonly reject: (reason: unknown) => void;
}

/** A request on its way through the queue: its delay, then its key, then its attempts. */
export class QueuedTask extends Execution implements Member {
  mirror: ((value: unknown) => void) | undefined;
  owner: Subscription | undefined;
  /** Called once, when the task is about to start for the first time or leaves without starting. */
  movedUp: (() => void) | undefined;
  place = 0;
  seat = -1;
  readonly #host: TaskHost;
  readonly #request: TaskRequest;
  #round: number | undefined;
  #delay: Subscription | undefined;
  #stopListening: (() => void) | undefined;
  #key: unknown;
  #holdsKey = false;

  constructor(host: TaskHost, request: TaskRequest) {
    super(request.rules);
    this.#host = host;
    this.#request = request;
    this.begin();
    host.ledger.members.add(this);
  }

  get id(): number {
    return this.#request.id;
  }

  /** Passes each emission on to `subscriber`, and is cancelled with it. */
  mirrorTo(subscriber: Subscriber<unknown>): void {
    let isEmitting = false;
    this.owner = subscriber;
    this.mirror = (value) => {
      isEmitting = true;
      subscriber.next(value);
      isEmitting = false;
    };
    subscriber.add(() =>
      cancelTogether(() => {
        this.cancel();
        // A caller that leaves with what it came for, as `firstValueFrom` does, was served well.
        if (isEmitting) this.attempted(true, undefined);
      }),
    );
  }

  submit({ priority = 0, cost = 1, key, delayMs, signal }: QueueTaskOptions): void {
    this.priority = priority;
    this.cost = cost;
    this.#key = key;
    if (!this.checkCost()) return;
    if (signal) this.#listenTo(signal);
    const arrive = (): void => {
      const { turnstile } = this.#host.ledger;
      this.arriveAt(turnstile.takePlace());
      turnstile.advance();
    };
    if (!delayMs) {
      arrive();
      return;
    }
    this.#delay = this.#request.rules.scheduler.schedule(arrive, delayMs);
    this.#host.ledger.turnstile.advance();
  }

  /** Joins the line, or the line for its key. */
  arriveAt(place: number): void {
    this.place = place;
    this.#holdsKey = this.#key !== undefined && this.#host.locks.acquire(this.#key, this);
    if (this.#holdsKey || this.#key === undefined) this.lineUp();
  }

  override cancel(reason?: unknown): void {
    if (this.seat < 0) return;
    // Its teardown must have run, and its key be passed on, before another task starts.
    cancelTogether(() => {
      super.cancel(reason);
      this.#part();
    });
  }

  protected perform(signal: LazySignal): unknown {
    const { ledger } = this.#host;
    const { id, work } = this.#request;
    this.#moveUp();
    this.#round = ledger.turnstile.limit.round;
    ledger.note({ type: 'started', id });
    return work(signal.attachTo({ attempt: this.attempts, signal: undefined }));
  }

  protected override attempted(ok: boolean, result: unknown): void {
    this.#moveUp();
    this.#host.ledger.learn(this.#round, ok, result);
  }

  protected override retrying(reason: unknown): void {
    this.#host.ledger.note({ type: 'retrying', id: this.id, reason });
  }

  protected settled(ok: boolean, result: unknown): void {
    this.#part(ok, result);
    if (ok) this.#request.resolve(result, !!this.call?.streamed);
    else this.#request.reject(result);
  }

  #listenTo(signal: AbortSignal): void {
    this.#stopListening = onAbort(signal, () => {
      this.cancel(signal.reason);
      this.#request.reject(signal.reason);
    });
  }

  #moveUp(): void {
    const { movedUp } = this;
    this.movedUp = undefined;
    movedUp?.();
  }

  #part(ok?: boolean, result?: unknown): void {
    const { ledger, locks } = this.#host;
    if (this.seat < 0) return;
    ledger.part(this, ok, result);
    this.#moveUp();
    this.#delay?.unsubscribe();
    this.#stopListening?.();
    if (!this.#holdsKey) return;
    // Tasks that left while they waited for the key are still in its line, and are passed over.
    let next;
    do next = locks.release(this.#key);
    while (next && !next.isWaiting);
    if (!next) return;
    next.#holdsKey = true;
    next.lineUp();
  }
}
