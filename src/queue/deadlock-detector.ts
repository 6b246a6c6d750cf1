import type { Subscription } from 'rxjs';
import { Call } from '../engine/attempts/call.js';
import { Execution } from '../engine/attempts/execution.js';
import { awaitsTheEnd, findDownstream } from '../engine/subscriber-chain.js';
import { cancelTogether } from '../engine/teardown.js';
import { Member } from './member.js';
import type { QueueLimiter } from './queue-limiter.js';
import { WatchedPromise } from './watched-promise.js';

/** How long a deadlock that cannot be proved must last. The parents may only be slow. */
const GRACE_MS = 30_000;

/** A queue that jams again this soon after a deadlock has shown the suspicion to be right. */
const RELAPSE_MS = 1000;

const MESSAGE =
  'TaskQueue: deadlock: every slot, or the key, is held by a task that waits for another task of this same queue. Do not give an operator the `queue` that its task also uses, as through an interceptor';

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
  #failedAt = -Infinity;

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
    const children = this.#children;
    if (children.size === 0) return;
    const wasChild =
      member.seat < 0 && children.get(this.#parents.get(member) as Member)?.delete(member);
    if (children.delete(member) || wasChild) this.#stopTimer();
  }

  /** Looks at a queue that is at rest, and returns whether it failed any task. */
  check(isOverdue = false): boolean {
    const limiter = this.#limiter;
    if (this.#children.size === 0) return false;
    const isStuck = ([child]: [Member, unknown]): boolean => this.#isStuck(child);
    const everyParent = (test: (link: [Member, () => boolean]) => boolean): boolean =>
      !some(this.#children.values(), (links) => !some(links, test));
    if (limiter.paused || this.#children.size < limiter.running || !everyParent(isStuck)) {
      this.#stopTimer();
      return false;
    }
    const isProved = everyParent((link) => isStuck(link) && link[1]());
    const now = limiter.clock.now();
    if (!isProved && !isOverdue && now > this.#failedAt + RELAPSE_MS) {
      this.#timer ??= limiter.clock.scheduler.schedule(() => this.check(true), GRACE_MS);
      return false;
    }
    this.#failedAt = now;
    const stuck = [...this.#children.values()].flatMap((links) => [...links]).filter(isStuck);
    cancelTogether(() => {
      for (const [child] of stuck) if (child.request.isWaiting) child.reject(new Error(MESSAGE));
    });
    return true;
  }

  /** Whether `child` waits for something that only the parents can free, or is a parent itself. */
  #isStuck(child: Member): boolean {
    const { isFull, breaker } = this.#limiter;
    const { lock, request } = child;
    if (!request.isWaiting) return this.#children.has(child);
    if (isFull || (breaker?.isOpen && this.#children.has(breaker.probe as Member))) return true;
    const holders =
      lock?.waiters?.has(child) &&
      [...this.#children.keys()].filter((parent) => parent.lock === lock);
    return !!holders && holders.length === lock?.holders && !lock.starter;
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

/** A task may have very many children, so they are not copied to an array for this. */
function some<T>(values: Iterable<T>, test: (value: T) => boolean): boolean {
  for (const value of values) if (test(value)) return true;
  return false;
}
