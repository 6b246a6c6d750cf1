import type { Until } from '../../engine/limits/request.js';
import type { RunHandle } from '../../engine/run/handle.js';
import type { Job } from '../../engine/run/job.js';
import { Backlog } from '../../engine/run/backlog.js';
import { Fifo } from '../../engine/structures/fifo.js';
import { Heap } from '../../engine/structures/heap.js';
import { trampoline } from '../../engine/structures/trampoline.js';
import { LaneJob, NO_LANE } from './lane-job.js';
import type { LanePicker } from './lane-strategies.js';

interface Lane<T> {
  /** Jobs that came to the front while the lane was in use. */
  readonly blocked: Heap<Job<T>>;
  isInUse: boolean;
}

/** The lane that an item was given, or why it has none. */
type Assignment = number | Job<unknown>['failure'];

/**
 * A backlog in which a job also needs its lane. Only a job with a slot holds a lane, so a job that is
 * held back can never keep an older one out.
 */
export class LaneBacklog<T> extends Backlog<T> {
  readonly #pick: LanePicker<T>;
  readonly #lanes: Lane<T>[] = [];
  readonly #loads: number[] = [];
  /** Items that have no lane yet, in order of arrival. */
  readonly #unassigned = new Fifo<T>();
  /** One for each item that is not a job yet. */
  readonly #assignments = new Fifo<Assignment>();
  #count = 0;
  /** `strategy` is user code, which may push another item. */
  readonly #assignAll = trampoline(() => this.#assignNext());

  constructor(run: RunHandle<T>, pick: LanePicker<T>) {
    super(run, (item, index) => this.#createJob(item, index));
    this.#pick = pick;
  }

  override get size(): number {
    return super.size + this.#unassigned.size;
  }

  override get hasRoom(): boolean {
    const free = this.#lanes.findIndex(({ isInUse }) => !isInUse);
    return super.hasRoom && free >= 0 && free < this.#count;
  }

  override get needingLimit(): number {
    return this.#unassigned.size;
  }

  /** Sets how many lanes take new items. The others finish what they hold. */
  resize(count: number): void {
    for (let lane = this.#lanes.length; lane < count; lane++) {
      this.#lanes.push({ blocked: new Heap(), isInUse: false });
      this.#loads.push(0);
    }
    this.#count = count;
    this.#assignAll();
  }

  override peek(): Job<T> | undefined {
    for (let job; (job = super.peek());) {
      const lane = this.#laneOf(job);
      if (!lane?.isInUse || this.isClosed) return job;
      this.setAside(job);
      lane.blocked.push(job);
    }
    return undefined;
  }

  override take(job: Job<T>): void {
    super.take(job);
    const lane = this.#laneOf(job);
    if (lane) lane.isInUse = true;
  }

  override putBack(job: Job<T>, until?: Until): void {
    super.putBack(job, until);
    const lane = this.#laneOf(job);
    if (lane) this.#free(lane);
  }

  override release(job: Job<T>): void {
    super.release(job);
    const lane = this.#laneOf(job);
    if (!lane) return;
    (this.#loads[(job as LaneJob<T>).lane] as number)--;
    this.#free(lane);
  }

  override close(): void {
    super.close();
    for (const lane of this.#lanes) while (lane.blocked.size > 0) this.#free(lane);
    this.#assignAll();
  }

  protected override append(item: T): void {
    this.#unassigned.push(item);
    this.#assignAll();
  }

  #createJob(item: T, index: number): Job<T> {
    const job = new LaneJob(item, index);
    const assignment = this.#assignments.shift();
    if (typeof assignment === 'number') job.lane = assignment;
    else job.failure = assignment;
    return job;
  }

  #assignNext(): boolean {
    if (this.#unassigned.size === 0 || (this.#count === 0 && !this.isClosed)) return false;
    const item = this.#unassigned.peek() as T;
    this.#assignments.push(this.isClosed ? undefined : this.#assign(item));
    this.#unassigned.shift();
    super.append(item);
    return true;
  }

  #assign(item: T): Assignment {
    try {
      const lane = this.#pick(item, this.#loads, this.#count);
      (this.#loads[lane] as number)++;
      return lane;
    } catch (reason) {
      return { reason };
    }
  }

  #laneOf(job: Job<T>): Lane<T> | undefined {
    const { lane } = job as LaneJob<T>;
    return lane === NO_LANE ? undefined : this.#lanes[lane];
  }

  #free(lane: Lane<T>): void {
    lane.isInUse = false;
    const next = lane.blocked.shift();
    if (next) this.ready.push(next);
  }
}
