import type { Subscription } from 'rxjs';
import { Limiter, Permit, type LimiterOptions } from '../engine/limits/limiter.js';
import type { Feedback, AmendedFeedback, PermitRequest } from '../engine/limits/request.js';
import { captureContext, type AsyncContext } from './async-context.js';
import type { KeyCircuits } from './breaker/circuit.js';
import { OperatorPermit } from './operator-permit.js';
import type { TaskRegistry } from './task-registry.js';

/** The limiter of an operator that has a `queue`. An attempt passes it, and then the queue's. */
export class ChainedLimiter extends Limiter {
  /** The attempts that have passed here and wait in the queue. Their rate is dated when they start. */
  readonly reserved = { cost: 0, attempts: 0 };
  readonly #registry: TaskRegistry;
  readonly #owner: Subscription;
  readonly #wake: () => void;
  readonly #context = captureContext();
  readonly #circuits: KeyCircuits;

  constructor(options: LimiterOptions, registry: TaskRegistry, owner: Subscription) {
    super(options);
    this.rateLimits = [...options.rateLimits, ...registry.limiter.rateLimits];
    this.#registry = registry;
    this.#owner = owner;
    this.#wake = () => {
      this.advance();
      options.wake?.();
    };
    // Without `perKey`, the keys of one operator are no concern of the queue's other users.
    this.#circuits = registry.limiter.circuits ?? new Map<unknown, never>();
  }

  override get canBypass(): boolean {
    return false;
  }

  get giveUpMs(): number | undefined {
    return this.#registry.limiter.giveUpMs;
  }

  override captureContext(): AsyncContext {
    return captureContext();
  }

  override applyRetryAfter(): void {
    // The queue holds for all its users, and can then tell them what they wait for.
  }

  override createPermit(request: PermitRequest): Permit {
    return new ChainedPermit(this, request, this.takePlace());
  }

  override advance(): void {
    super.advance();
    this.#registry.limiter.advance();
  }

  createQueuePermit(request: PermitRequest): OperatorPermit {
    // A copy, because Node keeps a task's own `run` or `enterWith` on the context that it is in.
    const context =
      (request.context as AsyncContext) ?? this.#context.runInAsyncScope(captureContext);
    const registry = this.#registry;
    return new OperatorPermit(registry, request, context, this.#owner, this.#wake, this.#circuits);
  }

  protected override blockedUntil(request: PermitRequest): number | undefined {
    const { cost, attempts } = this.reserved;
    return (
      this.rate.blockedUntil(cost + request.cost, attempts + 1) ??
      this.governor?.blockedUntil(request, attempts)
    );
  }
}

/** Once granted, it asks for the queue's permit, and passes on to that all that happens. */
class ChainedPermit extends Permit {
  declare readonly limiter: ChainedLimiter;
  queuePermit: OperatorPermit | undefined;

  override grant(): void {
    this.limiter.waiters.remove(this);
    this.state = 'granted';
    this.#reserve(1);
    this.queuePermit = this.limiter.createQueuePermit(this.request);
    this.queuePermit.limiter.advance();
  }

  override spend(): void {
    super.spend();
    this.queuePermit?.spend();
  }

  override release(ok?: boolean, result?: unknown): void {
    super.release(ok, result);
    this.queuePermit?.release(ok, result);
  }

  override report(feedback?: Feedback): AmendedFeedback | undefined {
    return super.report(this.queuePermit?.report(feedback) ?? feedback);
  }

  override asCaller(action: () => void): void {
    if (this.queuePermit) this.queuePermit.asCaller(action);
    else action();
  }

  protected override dequeue(): void {
    if (this.state !== 'granted') return super.dequeue();
    this.#reserve(-1);
    this.limiter.waiting--;
  }

  #reserve(sign: 1 | -1): void {
    const { reserved } = this.limiter;
    reserved.cost += sign * this.request.cost;
    reserved.attempts += sign;
  }
}
