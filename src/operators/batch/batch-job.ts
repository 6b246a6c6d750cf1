import { Job, type Outcome } from '../../engine/run/job.js';

/** A job that has one outcome for each member of its array. Its `index` is the first member's. */
export class BatchJob<T> extends Job<T[]> {
  /** The members that have not been delivered, each with its outcome in the latest attempt. */
  readonly pending = new Map<Job<T>, Outcome | undefined>();
  /** The failure that the attempt as a whole is judged by. It stands for each member's own. */
  lead: unknown;
  /** Whether the pending outcomes are final. */
  isSettled = false;

  constructor(members: T[], index: number) {
    super(members, index);
    members.forEach((member, offset) =>
      this.pending.set(new Job(member, index + offset), undefined),
    );
  }

  note(member: Job<T>, ok: boolean, result: unknown, attempts: number): void {
    member.settle(ok, result, attempts, (outcome) => this.pending.set(member, outcome));
  }

  /** Delivers the latest outcome of each of `members` that is still pending. */
  deliverEach(members: Iterable<Job<T>>, deliver: (outcome: Outcome) => void): void {
    for (const member of members) {
      const outcome = this.pending.get(member);
      this.pending.delete(member);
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
      const stands = outcome && (ok || outcome.status === 'fulfilled' || result === this.lead);
      if (!stands) this.note(member, false, result, attempts);
    }
    this.isSettled = true;
    this.deliverEach(this.pending.keys(), deliver);
  }
}
