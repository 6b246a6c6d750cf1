import { inTurn } from '../arbitraries';
import type { Scenario } from './scenario';

function batchesOf({ members, size, maxWeight = Infinity }: Scenario) {
  const batches: number[][] = [];
  members.forEach(({ weight }, id) => {
    const last = batches.at(-1);
    const total = last?.reduce((sum, other) => sum + members[other].weight, weight) ?? 0;
    if (last && last.length < size && total <= maxWeight) last.push(id);
    else batches.push([id]);
  });
  return batches;
}

/** For each member, the calls that it is in if nothing stops the run, and its result in each. */
export function predict(scenario: Scenario) {
  const { members, retries = 0 } = scenario;
  const histories = members.map(() => [] as { batch: number[]; first: number; result: string }[]);
  for (let batch of batchesOf(scenario)) {
    const [first] = batch;
    for (let turn = 0; turn <= retries && batch.length > 0; turn++) {
      const { fault } = inTurn(members[first].calls, turn);
      const ofCall =
        fault && ({ short: 'TypeError', hangs: 'TaskTimeoutError' }[fault] ?? `call ${fault}`);
      const resultOf = (id: number) => ofCall ?? `${id} ${inTurn(members[id].entries, turn)}`;
      for (const id of batch) histories[id].push({ batch, first, result: resultOf(id) });
      batch = batch.filter((id) => /error|busy|Timeout/.test(resultOf(id)));
    }
  }
  return histories;
}
