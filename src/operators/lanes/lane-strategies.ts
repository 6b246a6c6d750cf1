import { checkResult, range } from '../../checks.js';

/**
 * How `inLanes` picks a lane for each item as it arrives. A function is given the number of items
 * that each lane holds, the running one included, and returns a lane from 0.
 *
 * @example
 * ```ts
 * const byId: LaneStrategy<User> = (user, loads) => user.id % loads.length;
 * ```
 */
export type LaneStrategy<T> =
  'round-robin' | 'least-loaded' | 'random' | ((item: T, loads: readonly number[]) => number);

/** Picks one of the first `count` lanes. `loads` may go on past them, with lanes that were removed. */
export type LanePicker<T> = (item: T, loads: readonly number[], count: number) => number;

export const namedStrategies = {
  'round-robin'(): LanePicker<unknown> {
    let lane = -1;
    return (_item, _loads, count) => (lane = lane + 1 < count ? lane + 1 : 0);
  },
  'least-loaded': (): LanePicker<unknown> => (_item, loads, count) => {
    let best = 0;
    for (let lane = 1; lane < count; lane++) {
      if ((loads[lane] as number) < (loads[best] as number)) best = lane;
    }
    return best;
  },
  random: (): LanePicker<unknown> => (_item, _loads, count) => Math.floor(Math.random() * count),
};

/** A picker for one subscription. */
export function lanePicker<T>(strategy: LaneStrategy<T>): LanePicker<T> {
  if (typeof strategy === 'string') return namedStrategies[strategy]();
  return (item, loads, count) => {
    const aLane = range(
      `a whole number from 0 to ${count - 1}`,
      (lane) => Number.isInteger(lane) && lane >= 0 && lane < count,
    );
    const lane = strategy(item, loads.slice(0, count));
    return checkResult(lane, 'inLanes: the result of strategy', aLane);
  };
}
