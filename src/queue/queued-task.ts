import { isObservable, noop, Subscription, type Observable } from 'rxjs';
import { aPriority } from '../checks.js';
import { onAbort } from '../engine/abort.js';
import { Execution, SUCCESS } from '../engine/attempts/execution.js';
import type { LazySignal } from '../engine/attempts/lazy-signal.js';
import type { Permit } from '../engine/limits/limiter.js';
import type { Feedback } from '../engine/limits/request.js';
import { cancelTogether } from '../engine/teardown.js';
import { QueuePermit } from './queue-permit.js';
import { AddSubmission, RunSubmission, type Submission } from './submission.js';
import type { TaskRegistry } from './task-registry.js';

/** A task of the queue's own, on its way: its delay, then its key, then its attempts. */
export class QueuedTask extends Execution {
  readonly mirror: ((value: unknown) => void) | undefined;
  readonly isKeyed: boolean;
  readonly queuePermit: QueuePermit;
  readonly #submission: Submission;
  /** Its delay, and what it listens to. */
  #subscriptions: Subscription | undefined;
  /** The value that its caller is being given. */
  #emitting: { readonly value: unknown } | undefined;

  constructor(registry: TaskRegistry, submission: Submission) {
    const { policy, options, context, id } = submission;
    const { cost = 1, key, accept } = options;
    const isRun = submission instanceof RunSubmission;
    super(isRun ? { ...policy, owner: submission.subscriber } : policy);
    this.#submission = submission;
    this.cost = cost;
    this.key = key;
    this.isKeyed = !!registry.limiter.perKey && key !== undefined;
    this.accept = accept && ((value) => accept(value));
    this.mirror = isRun ? (value) => this.#emit(submission, value) : undefined;
    if (isRun) submission.holder = this;
    this.permit = this.queuePermit = new QueuePermit(registry, this, context);
    this.begin();
    registry.register(this.queuePermit, id);
  }

  /** The way into the line for a task that has not come through the buffer. */
  submit(): void {
    const { priority = 0, delayMs, signal } = this.#submission.options;
    const { queuePermit, key } = this;
    const { limiter } = queuePermit;
    if (!this.checkCost(limiter.rateLimits)) return;
    if (key !== undefined && !this.checkCost(limiter.keys.rateLimits)) return;
    if (signal) this.#keep(onAbort(signal, () => this.#abort(signal.reason)));
    if (isObservable(priority)) this.#keep(this.#follow(priority));
    else this.priority = priority;
    if (!this.isWaiting) return;

    const join = (): void => {
      queuePermit.join(limiter.takePlace(), key);
      limiter.advance();
    };
    if (!delayMs) return join();
    this.#keep(this.policy.scheduler.schedule(join, delayMs));
    limiter.advance();
  }

  unsubscribed({ options }: RunSubmission): void {
    const { queuePermit } = this;
    if (queuePermit.indexInSet < 0) return;
    if (options.isDetached) return this.cancel();
    queuePermit.limiter.deferRefill();
    cancelTogether(() => {
      // A caller that leaves with what it came for, as `firstValueFrom` does, was served well.
      if (this.#emitting && !this.accept) {
        queuePermit.watch?.end(true, this.#emitting.value);
        queuePermit.report(SUCCESS);
      }
      this.cancel();
    });
  }

  /** Keeps a rejection that the caller has brought about from counting as unhandled. */
  expectRejection(): void {
    if (this.#submission instanceof AddSubmission) this.#submission.promise.catch(noop);
  }

  override cancel(reason?: unknown): void {
    // Its teardown must have run, and its key be passed on, before another task starts.
    cancelTogether(() => {
      super.cancel(reason);
      this.#leave();
    });
  }

  protected perform(signal: LazySignal): unknown {
    const { work, options } = this.#submission;
    options.monitor?.starting(this);
    return work(signal.reveal({ attempt: this.attempts, signal }));
  }

  protected override permitFrom(): Permit {
    return this.queuePermit;
  }

  protected override retrying({ reason }: Feedback, waitMs: number): void {
    const { registry, id } = this.queuePermit;
    registry.publisher.record('retrying', id, reason);
    this.#submission.options.monitor?.retrying(waitMs);
  }

  protected settled(ok: boolean, result: unknown): void {
    this.#leave(ok, result);
    // A promise takes its own context along.
    if (this.mirror) this.queuePermit.asCaller(() => this.#answer(ok, result));
    else this.#answer(ok, result);
  }

  #answer(ok: boolean, result: unknown): void {
    if (ok) this.#submission.resolve(result, !!this.call?.streamed);
    else this.#submission.reject(result);
  }

  #emit({ subscriber }: RunSubmission, value: unknown): void {
    this.#emitting = { value };
    this.queuePermit.asCaller(() => subscriber.next(value));
    this.#emitting = undefined;
    // All who leave on account of this value have left by now.
    if (subscriber.closed) this.queuePermit.limiter.refillNow();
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
        this.queuePermit.reorder();
      },
      error: fail,
    });
  }

  #abort(reason: unknown): void {
    this.cancel(reason);
    this.expectRejection();
    this.queuePermit.asCaller(() => this.#answer(false, reason));
  }

  #keep(teardown: Subscription | (() => void)): void {
    (this.#subscriptions ??= new Subscription()).add(teardown);
    if (this.queuePermit.indexInSet < 0) this.#subscriptions.unsubscribe();
  }

  #leave(ok?: boolean, result?: unknown): void {
    this.queuePermit.leave(ok, result);
    this.#subscriptions?.unsubscribe();
  }
}
