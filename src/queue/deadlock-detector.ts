import type { Subscription } from 'rxjs';
import { Call } from '../engine/attempts/call.js';
import { Execution } from '../engine/attempts/execution.js';
import {
  awaitsTheEnd,
  findDownstream,
  hearsOnlyFrom,
  type WatchedPromise,
} from '../engine/heuristics/index.js';
import type { Permit } from '../engine/limits/limiter.js';
import { cancelTogether } from '../engine/teardown.js';
import type { QueueEntry } from './queue-entry.js';
import type { QueueLimiter } from './queue-limiter.js';

/** How long a deadlock that cannot be proved must last before the warning. */
const GRACE_MS = 30_000;

const ADVICE =
  'every slot, or the key, is held by a task that waits for another task of this same queue. Do not give an operator the `queue` that its task also uses, as through an interceptor';

/** A child, and a test of whether its parent cannot end without it. */
type Link = [child: QueueEntry, isProved: () => boolean];

/**
 * Finds tasks that can never start, because each slot is held by a task that waits for one.
 *
 * That a parent waits for a child is proved if it returned the child's promise, or an Observable that
 * hears from nothing but such children. Then the children are rejected. It is only suspected if
 * something else that the parent began awaits the child. That is worth a warning and no more.
 */
export class DeadlockDetector {
  /** The task whose function is being called. */
  starting: QueueEntry | undefined;
  readonly #limiter: QueueLimiter;
  /** For each running task, the waiting ones that it may depend on. */
  readonly #children = new Map<QueueEntry, Map<QueueEntry, Link[1]>>();
  readonly #parents = new WeakMap<QueueEntry, QueueEntry>();
  /** The child that each subscriber waits for. */
  readonly #awaited = new WeakMap<object, QueueEntry>();
  /** The children that the task being called may be awaiting through `firstValueFrom`. */
  readonly #suspects: QueueEntry[] = [];
  /** Whether a parent may be about to subscribe to something beside its latest child. */
  #isSubscribing = false;
  #tick: Subscription | undefined;
  #timer: Subscription | undefined;
  #hasWarned = false;

  constructor(limiter: QueueLimiter) {
    this.#limiter = limiter;
  }

  /** Whether a task that is queued now for `subscriber` may be the child of a running one. */
  mayBeChild(subscriber: object): boolean {
    return !!(this.starting ?? this.#traceToTask(subscriber).parent);
  }

  /** Hears that `child` has been queued on behalf of `subscriber`. */
  watchSubscriber(child: QueueEntry, subscriber: object): void {
    const { starting } = this;
    const { parent, steps } = this.#traceToTask(subscriber);
    if (parent) {
      const isStuck = (node: object): boolean => {
        const awaited = this.#awaited.get(node);
        return !!awaited && this.#isStuck(awaited);
      };
      for (const { from } of steps) this.#awaited.set(from, child);
      this.#isSubscribing ||= parent !== starting;
      this.#link(parent, child, () => steps.every(({ to }) => hearsOnlyFrom(to, isStuck)));
    } else if (starting && awaitsTheEnd(subscriber)) {
      this.#suspects.push(child);
    }
  }

  /** Hears that the task being called has added `child`. It matters once anything awaits `promise`. */
  watchPromise(child: QueueEntry, promise: WatchedPromise<unknown>): void {
    const parent = this.starting as QueueEntry;
    const awaited = (): void => {
      if (child.indexInSet < 0) return;
      this.#link(parent, child, () => promiseOf(parent)?.awaited === awaited);
      this.#limiter.advance();
    };
    promise.awaited = awaited;
  }

  /** Hears that the function of the task being called has returned. */
  called(): void {
    const parent = this.starting;
    this.starting = undefined;
    for (let child; parent && (child = this.#suspects.pop());) {
      if (promiseOf(parent) && child.indexInSet >= 0) this.#link(parent, child, () => false);
    }
  }

  /** Hears that a task has stopped running, or has left. */
  forget(entry: QueueEntry): void {
    const children = this.#children;
    if (children.size === 0) return;
    const wasChild =
      entry.indexInSet < 0 && children.get(this.#parents.get(entry) as QueueEntry)?.delete(entry);
    if (children.delete(entry) || wasChild) this.#stopTimers();
  }

  /** Looks at a queue that has started all that it can, and returns whether it failed any task. */
  check(isOverdue = false): boolean {
    const limiter = this.#limiter;
    if (this.#children.size === 0) return false;
    const { scheduler } = limiter.clock;
    const isStuck = ([child]: Link): boolean => this.#isStuck(child);
    const isDoomed = (link: Link): boolean => isStuck(link) && link[1]();
    const everyParent = (test: (link: Link) => boolean): boolean =>
      !some(this.#children.values(), (links) => !some(links, test));

    if (limiter.paused || this.#children.size < limiter.running || !everyParent(isStuck)) {
      this.#stopTimers();
    } else if (this.#isSubscribing) {
      this.#tick ??= scheduler.schedule(() => {
        this.#isSubscribing = false;
        this.#tick = undefined;
        limiter.advance();
      });
    } else if (everyParent(isDoomed)) {
      const doomed = [...this.#children.values()].flatMap((links) => [...links]).filter(isDoomed);
      cancelTogether(() => {
        for (const [child] of doomed) {
          if (child.request.isWaiting) child.reject(new Error(`TaskQueue: deadlock: ${ADVICE}`));
        }
      });
      return true;
    } else if (isOverdue) {
      this.#hasWarned = true;
      console.warn(`TaskQueue: possible deadlock: it seems that ${ADVICE}`);
    } else if (!this.#hasWarned) {
      this.#timer ??= scheduler.schedule(() => this.check(true), GRACE_MS);
    }
    return false;
  }

  /** Whether `child` waits for something that only the parents can free, or is a parent itself. */
  #isStuck(child: QueueEntry): boolean {
    const { lock, request } = child;
    if (!request.isWaiting) return this.#children.has(child);
    if (this.#limiter.isFull) return true;
    const holders =
      lock?.waiters?.has(child) &&
      [...this.#children.keys()].filter((parent) => parent.lock === lock);
    return !!holders && holders.length === lock?.holders && !lock.starter;
  }

  #link(parent: QueueEntry, child: QueueEntry, isProved: Link[1]): void {
    if (parent.state !== 'spent') return;
    const children = this.#children.get(parent) ?? new Map<QueueEntry, typeof isProved>();
    this.#children.set(parent, children.set(child, isProved));
    this.#parents.set(child, parent);
  }

  /**
   * The running task of this queue that `subscriber` leads to, if need be through inner pipelines.
   * Each step goes from a subscriber to the one that follows the result of a task.
   */
  #traceToTask(subscriber: object): { parent?: QueueEntry; steps: { from: object; to: object }[] } {
    const steps = [];
    for (let from: object | undefined = subscriber; from;) {
      const to = findDownstream(from, ({ destination }) => destination instanceof Call);
      const task: unknown = (to as { destination: Call } | undefined)?.destination.handler;
      if (!to || !(task instanceof Execution)) break;
      steps.push({ from, to });
      const permit =
        (task.permit as { queuePermit?: Permit } | undefined)?.queuePermit ?? task.permit;
      if (permit?.limiter === this.#limiter) return { parent: permit as QueueEntry, steps };
      from = task.policy.owner;
    }
    return { steps };
  }

  #stopTimers(): void {
    this.#tick?.unsubscribe();
    this.#timer?.unsubscribe();
    this.#tick = this.#timer = undefined;
  }
}

function promiseOf({ request }: QueueEntry): Partial<WatchedPromise<unknown>> | undefined {
  return (request as Execution).call?.promise as Promise<unknown> | undefined;
}

/** A task may have very many children, so they are not copied to an array for this. */
function some<T>(values: Iterable<T>, test: (value: T) => boolean): boolean {
  for (const value of values) if (test(value)) return true;
  return false;
}
