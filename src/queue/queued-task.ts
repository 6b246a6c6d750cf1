import type { Subscription } from 'rxjs';
import { onAbort } from '../engine/abort.js';
import type { Call } from '../engine/attempts/call.js';
import { AttemptContext } from '../engine/attempts/context.js';
import { Execution, type AttemptRules } from '../engine/attempts/execution.js';
import type { Ending } from '../engine/limits/entrance.js';
import type { KeyLocks } from '../engine/limits/key-locks.js';
import { cancelTogether } from '../engine/teardown.js';
import { QueueFullError } from '../outcomes/errors.js';
import type { Ledger, Member } from './ledger.js';
import type { QueueTask, QueueTaskOptions } from './types.js';

/** What a task needs of the queue that it belongs to. */
export interface TaskHost {
  readonly ledger: Ledger;
  readonly locks: KeyLocks<QueuedTask>;
  readonly rules: AttemptRules;
}

/** One call of `run` or `add`: its delay, then its key, then its attempts. */
export class QueuedTask extends Execution implements Member {
  /** Set by `run`, to pass each emission on. */
  mirror: ((value: unknown) => void) | undefined;
  place = 0;
  readonly #host: TaskHost;
  readonly #work: QueueTask<unknown>;
  readonly #resolve: (value: unknown, wasMirrored: boolean) => void;
  readonly #reject: (reason: unknown) => void;
  #id = 0;
  #round: number | undefined;
  #latestCall: Call | undefined;
  #delay: Subscription | undefined;
  #stopListening: (() => void) | undefined;
  #key: unknown;
  #holdsKey = false;

  constructor(
    host: TaskHost,
    work: QueueTask<unknown>,
    resolve: (value: unknown, wasMirrored: boolean) => void,
    reject: (reason: unknown) => void,
  ) {
    super(host.rules);
    this.#host = host;
    this.#work = work;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  submit({ priority = 0, cost = 1, key, delayMs, signal }: QueueTaskOptions): void {
    const { ledger } = this.#host;
    if (signal?.aborted) {
      this.#reject(signal.reason);
      return;
    }
    if (ledger.waiting >= ledger.maxQueued) {
      const message = `TaskQueue: ${ledger.maxQueued} tasks are waiting (maxQueued). Await whenRoom() before adding one`;
      this.#reject(new QueueFullError(message));
      return;
    }
    this.priority = priority;
    this.cost = cost;
    this.#key = key;
    ledger.room.redeem();
    this.#id = ledger.join(this);
    if (!this.checkCost()) return;
    if (signal) this.#listenTo(signal);
    if (delayMs) this.#delayBy(delayMs);
    else this.#arrive();
    ledger.turnstile.advance();
  }

  override cancel(reason?: unknown): void {
    const { members } = this.#host.ledger;
    if (!members.has(this)) return;
    // Its teardown must have run, and its key be passed on, before another task starts.
    cancelTogether(() => {
      super.cancel(reason);
      this.#part(undefined);
    });
  }

  protected work(call: Call): unknown {
    const { ledger } = this.#host;
    this.#latestCall = call;
    this.#round = ledger.turnstile.limit.round;
    ledger.note({ type: 'started', id: this.#id });
    const work = this.#work;
    return work(new AttemptContext(call, this.attempts));
  }

  protected override attempted(ok: boolean, result: unknown): void {
    this.#host.ledger.learn(this.#round, ok, result);
  }

  protected override retrying(reason: unknown): void {
    this.#host.ledger.note({ type: 'retrying', id: this.#id, reason });
  }

  protected settled(ok: boolean, result: unknown): void {
    this.#part({ ok, result });
    if (ok) this.#resolve(result, !!this.#latestCall?.streamed);
    else this.#reject(result);
  }

  #listenTo(signal: AbortSignal): void {
    this.#stopListening = onAbort(signal, () => {
      this.cancel(signal.reason);
      this.#reject(signal.reason);
    });
  }

  #delayBy(delayMs: number): void {
    const { ledger, rules } = this.#host;
    this.#delay = rules.scheduler.schedule(() => {
      this.#arrive();
      ledger.turnstile.advance();
    }, delayMs);
  }

  #arrive(): void {
    const { ledger, locks } = this.#host;
    this.place = ledger.turnstile.takePlace();
    this.#holdsKey = this.#key !== undefined && locks.acquire(this.#key, this);
    if (this.#holdsKey || this.#key === undefined) this.lineUp();
  }

  #part(ending: Ending | undefined): void {
    const { ledger, locks } = this.#host;
    if (!ledger.members.has(this)) return;
    ledger.part(this, this.#id, ending);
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
