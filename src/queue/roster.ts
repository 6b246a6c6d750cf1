/** A task of the queue's own, or one attempt of an operator. */
export interface Member {
  readonly id: number;
  readonly isWaiting: boolean;
  /** Kept by the roster: where the member stands in it, or -1. */
  seat: number;
  reject(reason: unknown): void;
}

/**
 * The members of a queue. A `Set` that changes this often keeps its old tables in a chain, and with
 * them every finished task, until the next full garbage collection.
 */
export class Roster {
  readonly #members: Member[] = [];

  get size(): number {
    return this.#members.length;
  }

  add(member: Member): void {
    member.seat = this.#members.push(member) - 1;
  }

  remove(member: Member): void {
    const last = this.#members.pop() as Member;
    if (last !== member) this.#members[(last.seat = member.seat)] = last;
    member.seat = -1;
  }

  inOrderOfArrival(): Member[] {
    return [...this.#members].sort((a, b) => a.id - b.id);
  }
}
