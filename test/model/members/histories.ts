import { inTurn } from '../arbitraries';
import type { Scenario } from './scenario';

/** The calls that a batch takes if nothing stops the run, in order, with each member's result. */
export function predict(scenario: Scenario, whole: number[]) {
  const { members, retries = 0, usesItemOf, splitsOn } = scenario;
  const calls = [];

  function send(batch: number[], attempt: number, failures: number) {
    const planned = inTurn(members[whole[0]].calls, attempt - 1);
    const fault = batch.some((id) => members[id].isBad) ? 'bad' : planned.fault;
    const ofCall = { short: !usesItemOf && 'TypeError', hangs: 'TaskTimeoutError' }[fault];
    const failure = fault && (ofCall ?? `call ${fault}`);
    const results = batch.map((id, position) => {
      if (failure) return failure;
      if (fault === 'short' && position === 0) return 'MissingError';
      return `${id} ${inTurn(members[id].entries, attempt - 1)}`;
    });
    calls.push({ ...planned, fault, batch, attempt, results });

    if (failure && splitsOn && failure.match(splitsOn) && batch.length > 1) {
      const middle = Math.ceil(batch.length / 2);
      send(batch.slice(0, middle), attempt + 1, failures);
      send(batch.slice(middle), attempt + 1, failures);
    } else if (failures < retries) {
      const rest = batch.filter((_, position) => /error|busy|Timeout/.test(results[position]));
      if (rest.length > 0) send(rest, attempt + 1, failures + 1);
    }
  }

  send(whole, 1, 0);
  return calls;
}
