import type { Subscription } from 'rxjs';
import { Call } from '../engine/attempts/call.js';
import { Execution } from '../engine/attempts/execution.js';
import { awaitsTheEnd, findDownstream } from '../engine/subscriber-chain.js';
import { cancelTogether } from '../engine/teardown.js';
import { Member } from './member.js';
import type { QueueLimiter } from './queue-limiter.js';
import { WatchedPromise } from './watched-promise.js';

/** How long a deadlock that cannot be proved must last. Test runners give up after 5,000 ms. */
const GRACE_MS = 3000;

const MESSAGE =
  'TaskQueue: deadlock: every slot is held by a task that waits for another task of this same queue. Do not give an operator the `queue` that its task also uses, as through an interceptor';

/**
 * Ends the wait of tasks that can never start, because each slot is held by a task that waits for one.
 *
 * That a parent waits for a child is proved if it returned the child's promise, or an Observable that
 * is subscribed to the child. It is only suspected if something else that the parent began awaits the child.
 */
export class DeadlockDetector {
  /** The task whose function is being called. */
  starting: Member | undefined;
  readonly #limiter: QueueLimiter;
  /** For each running task, the waiting ones that it may depend on, and whether that is proved. */
  readonly #children = new Map<Member, Map<Member, () => boolean>>();
  readonly #parents = new WeakMap<Member, Member>();
  /** The children that the task being called may be awaiting through `firstValueFrom`. */
  readonly #suspects: Member[] = [];
  #timer: Subscription | undefined;

  constructor(limiter: QueueLimiter) {
    this.#limiter = limiter;
  }

  /** Hears that `child` has been queued on behalf of `subscriber`. */
  watchSubscriber(child: Member, subscriber: object): void {
    const { starting } = this;
    const parent = this.#taskBelow(subscriber);
    if (parent) this.#link(parent, child, () => true);
    else if (starting && awaitsTheEnd(subscriber)) this.#suspects.push(child);
  }

  /** Hears that the task being called has added `child`. It matters once anything awaits `promise`. */
  watchPromise(child: Member, promise: WatchedPromise<unknown>): void {
    const parent = this.starting as Member;
    promise.awaited = () => {
      if (child.seat < 0) return;
      this.#link(parent, child, () => promiseOf(parent) instanceof WatchedPromise);
      this.#limiter.advance();
    };
  }

  /** Hears that the function of the task being called has returned. */
  called(): void {
    const parent = this.starting;
    this.starting = undefined;
    for (let child; parent && (child = this.#suspects.pop());) {
      if (promiseOf(parent) && child.seat >= 0) this.#link(parent, child, () => false);
    }
  }

  /** Hears that a task has stopped running, or has left. */
  forget(member: Member): void {
    if (this.#children.size === 0) return;
    this.#children.delete(member);
    if (member.seat < 0) this.#children.get(this.#parents.get(member) as Member)?.delete(member);
    this.#stopTimer();
  }

  /** Looks at a queue that is at rest, and returns whether it failed any task. */
  check(isOverdue = false): boolean {
    const limiter = this.#limiter;
    if (this.#children.size < Math.max(limiter.running, 1)) return false;
    const waits = [...this.#children.values()].map((children) => children.entries().next().value);
    if (limiter.paused || !limiter.isFull || waits.includes(undefined)) {
      this.#stopTimer();
    } else if (isOverdue || waits.every((wait) => wait?.[1]())) {
      cancelTogether(() => waits.forEach((wait) => wait?.[0].reject(new Error(MESSAGE))));
      return true;
    } else {
      this.#timer ??= limiter.clock.scheduler.schedule(() => this.check(true), GRACE_MS);
    }
    return false;
  }

  #link(parent: Member, child: Member, isProved: () => boolean): void {
    if (parent.state !== 'spent') return;
    const children = this.#children.get(parent) ?? new Map<Member, typeof isProved>();
    this.#children.set(parent, children.set(child, isProved));
    this.#parents.set(child, parent);
  }

  /** The running task of this queue that `subscriber` leads to, if need be through inner pipelines. */
  #taskBelow(subscriber: object | undefined): Member | undefined {
    const call = findDownstream(subscriber, (link) => link instanceof Call) as Call | undefined;
    const task = call?.callee;
    if (!(task instanceof Execution)) return undefined;
    const permit = task.permit?.next ?? task.permit;
    if (permit instanceof Member && permit.limiter === this.#limiter) return permit;
    return this.#taskBelow(task.policy.owner);
  }

  #stopTimer(): void {
    this.#timer?.unsubscribe();
    this.#timer = undefined;
  }
}

function promiseOf({ request }: Member): unknown {
  return (request as Execution).call?.promise;
}
