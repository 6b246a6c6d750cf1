import { isObservable, type Observable, type OperatorFunction } from 'rxjs';
import { count, kind } from '../../checks.js';
import { followLimit } from '../../engine/run/follow-limit.js';
import { operate } from '../../engine/run/operate.js';
import type { FromSource, Task, TaskContext, TaskValue } from '../../engine/task.js';
import type { WorkOptions } from '../../options.js';
import type { Settled } from '../../outcomes/settled.js';
import { createPlan } from '../create-plan.js';
import { LaneWorker } from './lane-job.js';
import { LaneBacklog } from './lane-backlog.js';
import { lanePicker, namedStrategies, type LaneStrategy } from './lane-strategies.js';

/**
 * Options of `inLanes`.
 *
 * @example
 * ```ts
 * const balanced: InLanesOptions<string, void> = { strategy: 'least-loaded' };
 * ```
 */
export interface InLanesOptions<T, R> extends WorkOptions<T, R, { lane: number }> {
  /** How each item's lane is picked. Default `'round-robin'`. */
  strategy?: LaneStrategy<T> | undefined;
}

/**
 * Gives each item, as it arrives, to one of `lanes` lanes, such as connections or workers. Each lane
 * runs one task at a time, and there is one outcome per item. The context and the outcome have the
 * `lane`, from 0, or -1 if the item never got one. `lanes` may be an Observable: a lane that it removes
 * still finishes the items that it was given.
 *
 * ```text
 * lane 0    a ━━━━━━━━ c ━━━
 * lane 1    b ━━━ d ━━━━━
 * ```
 *
 * @example
 * ```ts
 * from(queries).pipe(inLanes((sql, { lane }) => connections[lane].query(sql), connections.length));
 * ```
 */
export function inLanes<T extends Item, X, Item = T>(
  task: (item: Item, context: TaskContext & { readonly lane: number }) => X,
  lanes: number | Observable<number>,
  options?: InLanesOptions<FromSource<T>, TaskValue<X>>,
): OperatorFunction<T, Settled<TaskValue<X>, T> & { lane: number }>;
export function inLanes<T>(
  task: (item: T, context: never) => unknown,
  lanes: number | Observable<number>,
  options: InLanesOptions<T, never> = {},
): OperatorFunction<T, Settled<unknown, T>> {
  const plan = createPlan('inLanes', task as Task<T, unknown>, options, { strategy: aStrategy });
  if (!isObservable(lanes)) count(1, ' or an Observable')(lanes, 'inLanes: lanes');
  const { strategy = 'round-robin' } = options;
  return operate({
    ...plan,
    Worker: LaneWorker<T>,
    createBacklog(run) {
      const backlog = new LaneBacklog(run, lanePicker(strategy));
      if (typeof lanes === 'number') backlog.resize(lanes);
      else followLimit(run, lanes, 'lanes', count(0), (value) => backlog.resize(value));
      return backlog;
    },
  });
}

const aStrategy = kind(
  '"round-robin", "least-loaded", "random" or a function',
  (value) =>
    typeof value === 'function' ||
    (typeof value === 'string' && Object.hasOwn(namedStrategies, value)),
);
