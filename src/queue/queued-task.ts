import { isObservable, noop, Subscription, type Observable, type Subscriber } from 'rxjs';
import { aPriority } from '../checks.js';
import { onAbort } from '../engine/abort.js';
import { Execution, SUCCESS } from '../engine/attempts/execution.js';
import type { LazySignal } from '../engine/attempts/lazy-signal.js';
import type { Policy } from '../engine/attempts/policy.js';
import type { Feedback, Permit } from '../engine/limits/permit.js';
import { cancelTogether } from '../engine/teardown.js';
import type { AsyncContext } from './async-context.js';
import type { Ledger } from './ledger.js';
import { Member } from './member.js';
import type { QueueTask, QueueTaskOptions } from './types.js';

/** One call of `run` or `add`, and how to answer it. */
export interface Submission {
  readonly id: number;
  readonly place: number;
  readonly work: QueueTask<unknown>;
  readonly policy: Policy;
  readonly context: AsyncContext;
  readonly resolve: (value: unknown, wasMirrored: boolean) => void;
  readonly reject: (reason: unknown) => void;
  /** What `add` returned. */
  readonly promise: Promise<unknown> | undefined;
}

/** A task of the queue's own, on its way: its delay, then its key, then its attempts. */
export class QueuedTask extends Execution {
  mirror: ((value: unknown) => void) | undefined;
  isKeyed = false;
  readonly member: Member;
  readonly #submission: Submission;
  /** Its delay, and what it listens to. */
  #subscriptions: Subscription | undefined;
  #onRetrying: QueueTaskOptions['onRetrying'];

  constructor(ledger: Ledger, submission: Submission) {
    super(submission.policy);
    this.#submission = submission;
    this.permit = this.member = new Member(ledger, this, submission.context);
    this.begin();
    ledger.enrol(this.member, submission.id);
  }

  /** Passes each emission on to `subscriber`, and is cancelled with it. */
  mirrorTo(subscriber: Subscriber<unknown>): void {
    const { member } = this;
    let isEmitting = false;
    this.mirror = (value) => {
      isEmitting = true;
      member.context.runInAsyncScope(() => subscriber.next(value));
      isEmitting = false;
      // All who leave on account of this value have left by now.
      if (subscriber.closed) member.limiter.stopHesitating();
    };
    subscriber.add(() => {
      if (member.seat < 0) return;
      member.limiter.hesitate();
      cancelTogether(() => {
        // A caller that leaves with what it came for, as `firstValueFrom` does, was served well.
        if (isEmitting && !this.accept) member.report(SUCCESS);
        this.cancel();
      });
    });
  }

  submit(options: QueueTaskOptions<never>): void {
    const { priority = 0, cost = 1, key, accept, delayMs, signal, onRetrying } = options;
    const { member } = this;
    const { limiter } = member;
    this.cost = cost;
    this.key = key;
    this.isKeyed = !!limiter.perKey && key !== undefined;
    this.accept = accept && ((value) => accept(value));
    this.#onRetrying = onRetrying;
    if (!this.checkCost(limiter.windows, key === undefined ? undefined : limiter.keys.windows))
      return;
    if (signal) this.#keep(onAbort(signal, () => this.#abort(signal.reason)));
    if (isObservable(priority)) this.#keep(this.#follow(priority));
    else this.priority = priority;
    if (!this.isWaiting) return;

    const arrive = (): void => {
      member.arrive(limiter.takePlace(), key);
      limiter.advance();
    };
    if (!delayMs) return arrive();
    this.#keep(this.policy.scheduler.schedule(arrive, delayMs));
    limiter.advance();
  }

  /** Keeps a rejection that the caller has brought about from counting as unhandled. */
  expectRejection(): void {
    this.#submission.promise?.catch(noop);
  }

  override cancel(reason?: unknown): void {
    // Its teardown must have run, and its key be passed on, before another task starts.
    cancelTogether(() => {
      super.cancel(reason);
      this.#leave();
    });
  }

  protected perform(signal: LazySignal): unknown {
    const { work } = this.#submission;
    return work(signal.reveal({ attempt: this.attempts, signal }));
  }

  protected override requestPermit(): Permit {
    this.member.lineUp();
    return this.member;
  }

  protected override retrying({ reason }: Feedback, waitMs: number): void {
    const { ledger, id } = this.member;
    ledger.note('retrying', id, reason);
    this.#onRetrying?.(waitMs);
  }

  protected settled(ok: boolean, result: unknown): void {
    const { resolve, reject, context } = this.#submission;
    this.#leave(ok, result);
    const answer = (): void => (ok ? resolve(result, !!this.call?.streamed) : reject(result));
    if (this.mirror) context.runInAsyncScope(answer);
    else answer();
  }

  #follow(priority$: Observable<number>): Subscription {
    const fail = (error: unknown): void => {
      if (this.isWaiting) this.reject(error);
    };
    return priority$.subscribe({
      next: (priority) => {
        try {
          aPriority(priority, 'TaskQueue: priority values');
        } catch (error) {
          return fail(error);
        }
        this.priority = priority;
        this.member.reorder();
      },
      error: fail,
    });
  }

  #abort(reason: unknown): void {
    const { reject, context } = this.#submission;
    this.cancel(reason);
    this.expectRejection();
    context.runInAsyncScope(() => reject(reason));
  }

  #keep(teardown: Subscription | (() => void)): void {
    (this.#subscriptions ??= new Subscription()).add(teardown);
    if (this.member.seat < 0) this.#subscriptions.unsubscribe();
  }

  #leave(ok?: boolean, result?: unknown): void {
    this.member.leave(ok, result);
    this.#subscriptions?.unsubscribe();
  }
}
