import type { Subscription } from 'rxjs';
import type { Request } from '../engine/limits/permit.js';
import type { AsyncContext } from './async-context.js';
import type { Ledger } from './ledger.js';
import { Member } from './member.js';

/** One attempt of an operator, which is a task of its own in the queue. It waits for room if need be. */
export class OperatorAttempt extends Member {
  readonly #owner: Subscription;
  readonly #wake: () => void;
  readonly #stopWaitingForRoom: () => void;

  /** `wake` tells the operator that this attempt may have stopped waiting. */
  constructor(
    ledger: Ledger,
    request: Request,
    context: AsyncContext,
    owner: Subscription,
    wake: () => void,
  ) {
    super(ledger, request, context);
    this.#owner = owner;
    this.#wake = wake;
    const { limiter, room, deadlocks } = ledger;
    this.#stopWaitingForRoom = room.wait(() => {
      ledger.enrol(this, ledger.announce());
      deadlocks.watchSubscriber(this, owner);
      // Without `perKey`, the keys of one operator are no concern of the queue's other users.
      this.arrive(limiter.takePlace(), limiter.perKey ? request.key : undefined);
    });
    room.offer();
  }

  override confirm(): boolean {
    return super.confirm() && this.context.runInAsyncScope(() => this.request.confirm());
  }

  override release(ok?: boolean, result?: unknown): void {
    if (this.#owner.closed) this.limiter.hesitate();
    this.#stopWaitingForRoom();
    super.release();
    this.leave(ok, result);
  }

  protected override tell(action: () => void): void {
    this.asCaller(() => {
      action();
      this.#wake();
    });
  }
}
