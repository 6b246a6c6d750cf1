import type { Subscription } from 'rxjs';
import { aCost, checkResult, expectRejection } from '../../checks.js';
import type { RunHandle } from '../../engine/run/handle.js';
import type { Job } from '../../engine/run/job.js';
import type { Intake } from '../../engine/run/plan.js';

/**
 * When `batched` and `batchedEach` send an array before it has `size` members.
 *
 * @example
 * ```ts
 * const upToOneMegabyte: BatchingOptions<File> = { weight: (file) => file.size, maxWeight: 1_000_000 };
 * ```
 */
export interface BatchingOptions<T> {
  /**
   * The most milliseconds that an array's first member waits for it to fill. If no slot is free by then,
   * it fills on until one is, unless `key`, `cost` or a `priority` function must read it. Default: no limit.
   */
  maxWaitMs?: number | undefined;
  /** What a member counts toward `maxWeight`, such as its size in bytes: a finite number from 0. */
  weight?: ((member: T) => number) | undefined;
  /** The most that an array may weigh, above 0. A heavier member is sent alone. Needs `weight`. */
  maxWeight?: number | undefined;
}

/** Gathers source values into arrays. */
export function batchIntake<T>(
  run: RunHandle<T[]>,
  size: number,
  { maxWaitMs, weight, maxWeight = Infinity }: BatchingOptions<T>,
  createJob: (batch: T[], index: number) => Job<T[]>,
): Intake<T[]> {
  const failures = new WeakMap<T[], { reason: unknown }>();
  let batch: T[] = [];
  let batchWeight = 0;
  let hadRoom = true;
  let timer: Subscription | undefined;
  /** Set once `maxWaitMs` has passed. Whoever frees a slot must not lend the array their context. */
  let overdue: { readonly context: unknown } | undefined;
  const { key, cost, priority } = run.settings;
  // These callbacks decide when the array may start, so they need it whole before that.
  const isReadEarly = !!(key ?? cost) || typeof priority === 'function';
  run.addTeardown(() => timer?.unsubscribe());

  function handIn(): void {
    timer?.unsubscribe();
    if (batch.length > 0) run.add(batch, overdue?.context);
    overdue = undefined;
    batch = [];
    batchWeight = 0;
  }

  function add(member: T, memberWeight: number): void {
    if (batchWeight + memberWeight > maxWeight) handIn();
    batch.push(member);
    batchWeight += memberWeight;
    // `weight` is user code, which may have closed the source.
    if (batch.length === size || batchWeight > maxWeight || run.isSourceClosed) {
      handIn();
    } else if (batch.length === 1 && maxWaitMs !== undefined) {
      timer = run.policy.scheduler.schedule(() => {
        overdue = { context: run.captureContext() };
        if (isReadEarly) handIn();
        run.advance();
      }, maxWaitMs);
    }
  }

  return {
    take(member: T) {
      expectRejection(member);
      hadRoom = run.spareCapacity > 0;
      if (!weight) return add(member, 0);
      try {
        add(
          member,
          checkResult(weight(member), `${run.settings.name}: the result of weight`, aCost),
        );
      } catch (reason) {
        // It fails alone, in its place in the order.
        handIn();
        batch.push(member);
        failures.set(batch, { reason });
        handIn();
      }
    },
    createJob: (members, index) =>
      Object.assign(createJob(members, index), { failure: failures.get(members) }),
    membersOf: (members) => members,
    // The next array may fill while every worker is busy, so that it is ready when one frees.
    hasRoom: () => run.hasRoomInBacklog(),
    close: handIn,
    advance() {
      if (!overdue || !run.isReadyForItem()) return;
      handIn();
      run.advance();
    },
    // An array that could start as soon as it is complete is not waiting for the run.
    get waiting() {
      return run.hasRoom() ? 0 : batch.length;
    },
    get hadRoom() {
      return hadRoom;
    },
  };
}
