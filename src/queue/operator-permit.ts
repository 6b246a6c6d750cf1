import type { Subscription } from 'rxjs';
import type { PermitRequest, Until } from '../engine/limits/request.js';
import type { AsyncContext } from './async-context.js';
import type { KeyCircuits } from './breaker/circuit.js';
import type { TaskRegistry } from './task-registry.js';
import { QueuePermit } from './queue-permit.js';

/** One attempt of an operator, which is a task of its own in the queue. It waits for room if need be. */
export class OperatorPermit extends QueuePermit {
  readonly #owner: Subscription;
  readonly #circuits: KeyCircuits;
  readonly #wake: () => void;
  readonly #stopWaitingForRoom: () => void;

  /** `wake` tells the operator that this attempt may have stopped waiting. */
  constructor(
    registry: TaskRegistry,
    request: PermitRequest,
    context: AsyncContext,
    owner: Subscription,
    wake: () => void,
    circuits: KeyCircuits,
  ) {
    super(registry, request, context);
    this.#owner = owner;
    this.#wake = wake;
    this.#circuits = circuits;
    const { limiter, capacity, deadlocks } = registry;
    this.#stopWaitingForRoom = capacity.wait(() => {
      registry.register(this, registry.announce());
      for (const each of this.#owners()) deadlocks.watchSubscriber(this, each);
      // Without `perKey`, the keys of one operator are no concern of the queue's other users.
      this.join(limiter.takePlace(), limiter.perKey ? request.key : undefined);
    });
    capacity.offer();
  }

  override get circuits(): KeyCircuits | undefined {
    return this.request.isKeyed ? this.#circuits : undefined;
  }

  override waitForKey(until: Exclude<Until, number>): void {
    const { limiter, request } = this;
    this.asCaller(() =>
      request.giveBack?.((wake) => {
        let isAwake = false;
        const sleep = until(() => {
          isAwake = true;
          wake();
        });
        // The task is out of the queue, which would not hear of its end and so go on being blocked.
        sleep.add(() => isAwake || limiter.advance());
        limiter.advance();
        return sleep;
      }),
    );
  }

  override confirm(): boolean {
    return super.confirm() && this.context.runInAsyncScope(() => this.request.confirm());
  }

  override release(ok?: boolean, result?: unknown): void {
    if (this.#owners().every(({ closed }) => closed)) this.limiter.deferRefill();
    this.#stopWaitingForRoom();
    super.release(ok, result);
    this.leave(ok, result);
  }

  protected override notify(action: () => void): void {
    this.asCaller(() => {
      action();
      this.#wake();
    });
  }

  #owners(): readonly Subscription[] {
    return this.request.owners?.() ?? [this.#owner];
  }
}
