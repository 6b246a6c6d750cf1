import type { Stage } from '../stage';
import type { Scenario } from './scenario';

/** Judges which members were put into a batch, by when they arrived. */
export class Gathering {
  readonly arrivals: number[] = [];

  constructor(
    readonly scenario: Scenario,
    readonly stage: Stage,
  ) {}

  /** When the array that begins with this member is overdue. */
  dueAt(id: number) {
    return this.arrivals[id] + (this.scenario.maxWaitMs ?? Infinity);
  }

  /** `mayHaveWaited` says whether the batch can have had its worker before this moment. */
  check(batch: number[], mayHaveWaited: boolean) {
    const { stage, arrivals, scenario } = this;
    const [first, next] = [batch[0], batch.at(-1) + 1];
    const dueAt = this.dueAt(first);
    stage.expect(next - first === batch.length, `[${batch}] has a gap`);
    stage.expect(this.#fits(batch), `[${batch}] is too large`);
    // A key is read from the array, which closes it on time.
    stage.expect(!scenario.keys || arrivals[next - 1] <= dueAt, `[${batch}] was closed late`);
    if (next === scenario.members.length || !this.#fits([...batch, next])) return;
    const closedAt = scenario.keys || mayHaveWaited ? dueAt : stage.now;
    stage.expect(stage.now >= dueAt, `[${batch}] was sent before it was full or overdue`);
    stage.expect(!(arrivals[next] < closedAt), `[${batch}] did not go on filling`);
  }

  #fits(batch: number[]) {
    const { members, size, maxWeight = Infinity } = this.scenario;
    const weight = batch.reduce((sum, id) => sum + members[id].weight, 0);
    return batch.length <= size && (batch.length === 1 || weight <= maxWeight);
  }
}
