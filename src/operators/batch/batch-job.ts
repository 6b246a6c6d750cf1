import { Job, type Outcome } from '../../engine/run/job.js';

type History = NonNullable<Job<unknown>['history']>;

/** Members that wait to be sent together, after a call that they were in has been split. */
interface Half<T> {
  readonly members: Set<Job<T>>;
  readonly history: History;
}

/**
 * A job that has one outcome for each member of its array. After a split it stands for one half at a
 * time.
 */
export class BatchJob<T> extends Job<T[]> {
  /** The first member's, of the array or of the half. */
  declare index: number;
  /** The members that are being sent, each with its outcome in the latest attempt. */
  readonly pending = new Map<Job<T>, Outcome | undefined>();
  /** The halves that wait for their turn, the next one last. */
  readonly halves: Half<T>[] = [];
  /** Stands for the half that is being sent, if any. */
  part: object | undefined;
  /** The failure that the attempt as a whole is judged by. It stands for each member's own. */
  lead: unknown;
  /** Whether the pending outcomes are final. */
  isSettled = false;
  /** The members whose failure is never retried. */
  #hopeless: Set<Job<T>> | undefined;

  constructor(items: T[], index: number, members: Iterable<Job<T>>) {
    super(items, index);
    for (const member of members) this.pending.set(member, undefined);
  }

  note(member: Job<T>, ok: boolean, result: unknown, attempts: number): void {
    member.settle(ok, result, attempts, (outcome) => this.pending.set(member, outcome));
  }

  noteHopeless(member: Job<T>, reason: unknown, attempts: number): void {
    (this.#hopeless ??= new Set()).add(member);
    this.note(member, false, reason, attempts);
  }

  /** The pending members whose outcome no further attempt will change. */
  finished(): Job<T>[] {
    return [...this.pending.keys()].filter((member) => this.#isFinished(member));
  }

  /** Makes the array that is sent one of the members that are left. */
  narrow(): T[] {
    return (this.item = [...this.pending.keys()].map(({ item }) => item));
  }

  /** Moves the pending members into two halves, which go on from `history`. */
  split(history: History): void {
    const members = [...this.pending.keys()];
    const second = members.splice(Math.ceil(members.length / 2));
    this.pending.clear();
    this.halves.push({ members: new Set(second), history }, { members: new Set(members), history });
  }

  /** Makes the members of the next half the pending ones, and returns their history. */
  takeHalf(): History | undefined {
    for (let half; (half = this.halves.pop());) {
      const [first] = half.members;
      if (!first) continue;
      for (const member of half.members) this.pending.set(member, undefined);
      this.index = first.index;
      this.part = {};
      this.isSettled = false;
      return half.history;
    }
    return undefined;
  }

  /** Delivers the latest outcome of each of `members` that is still pending. */
  deliverEach(members: Iterable<Job<T>>, deliver: (outcome: Outcome) => void): void {
    for (const member of members) {
      const outcome = this.pending.get(member);
      this.pending.delete(member);
      this.#hopeless?.delete(member);
      if (outcome) deliver(outcome);
    }
  }

  override settle(
    ok: boolean,
    result: unknown,
    attempts: number,
    deliver: (outcome: Outcome) => void,
  ): void {
    for (const [member, outcome] of this.pending) {
      const stands = outcome && (ok || result === this.lead || this.#isFinished(member));
      if (!stands) this.note(member, false, result, attempts);
    }
    this.isSettled = true;
    this.deliverEach(this.pending.keys(), deliver);
  }

  #isFinished(member: Job<T>): boolean {
    return this.pending.get(member)?.status === 'fulfilled' || !!this.#hopeless?.has(member);
  }
}
