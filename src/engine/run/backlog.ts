import { checkKey } from '../../checks.js';
import { AlarmClock } from '../limits/alarm-clock.js';
import { KeyLimits } from '../limits/key-limits.js';
import type { Until } from '../limits/request.js';
import { Fifo } from '../structures/fifo.js';
import { Heap } from '../structures/heap.js';
import type { RunHandle } from './handle.js';
import { Job } from './job.js';

/** How many items may wait for their key or lane before a source is asked to pause. */
const MAX_BLOCKED = 1000;

/**
 * The items that have no worker yet. It offers the oldest one whose key is free. An item stays a bare
 * array entry until it nears the front, so a long backlog costs little.
 */
export class Backlog<T> {
  readonly keys: KeyLimits<Job<T>>;
  /** Jobs that had to wait for something and are free to go now. They are older than the rest. */
  protected readonly ready = new Heap<Job<T>>();
  protected isClosed = false;
  readonly #run: RunHandle<T>;
  readonly #createJob: (item: T, index: number) => Job<T>;
  readonly #items = new Fifo<T>();
  /** With a `queue`, the asynchronous context of each item that is not a job yet. */
  readonly #contexts = new Fifo<unknown>();
  /** The job that was made last, until it is taken. Most never need the heap. */
  #front: Job<T> | undefined;
  #nextIndex = 0;
  #size = 0;

  constructor(
    run: RunHandle<T>,
    createJob = (item: T, index: number): Job<T> => new Job(item, index),
  ) {
    this.#run = run;
    this.#createJob = createJob;
    const clock = new AlarmClock(run.policy.scheduler);
    this.keys = new KeyLimits(
      run.settings.perKey,
      clock,
      (job) => this.ready.push(job),
      run.advance,
    );
    run.addTeardown(() => this.#stopSleeping());
  }

  get size(): number {
    return this.#size;
  }

  /** Whether all that wait are blocked, and they are few. */
  get hasRoom(): boolean {
    return !this.#front && this.ready.size + this.#items.size === 0 && this.size < MAX_BLOCKED;
  }

  /** How many of the items here could never start if the operator's limit stayed at 0. */
  get needingLimit(): number {
    return this.size;
  }

  add(item: T, context: unknown): void {
    if (this.#run.settings.queue) this.#contexts.push(context);
    this.append(item);
  }

  peek(): Job<T> | undefined {
    while (!this.#front && this.ready.size === 0 && this.#items.size > 0) {
      const job = this.#createJob(this.#items.shift() as T, this.#nextIndex++);
      if (this.#contexts.size > 0) job.context = this.#contexts.shift();
      if (this.#acquireKey(job)) this.#front = job;
    }
    return this.ready.peek() ?? this.#front;
  }

  /** Removes the job that `peek` gave. */
  take(job: Job<T>): void {
    this.setAside(job);
    this.#size--;
  }

  /** Undoes `take`. The job keeps its key, and is not offered again before `until`. */
  putBack(job: Job<T>, until?: Until): void {
    this.#size++;
    job.wasPutBack = !until;
    if (!until || this.isClosed) this.ready.push(job);
    else this.keys.sleep(job, until, !!job.history);
  }

  /** Frees what a job that was taken holds. */
  release(job: Job<T>): void {
    if (job.lock) this.keys.release(job);
  }

  /** Nothing more will start, so from now on `peek` offers every job, blocked or not. */
  close(): void {
    this.#stopSleeping();
    this.keys.evictAll();
  }

  protected append(item: T): void {
    this.#items.push(item);
    this.#size++;
  }

  /** Stops offering the job that `peek` gave. */
  protected setAside(job: Job<T>): void {
    if (job === this.#front) this.#front = undefined;
    else this.ready.remove(job);
  }

  #acquireKey(job: Job<T>): boolean {
    const { name, key: keyOf } = this.#run.settings;
    if (!keyOf || job.failure || this.isClosed) return true;
    try {
      const key = checkKey(keyOf(job.item), `${name}: the result of key`);
      // `key` itself may have stopped the run.
      return this.isClosed || this.keys.acquire(key, job);
    } catch (reason) {
      job.failure = { reason };
      return true;
    }
  }

  #stopSleeping(): void {
    this.isClosed = true;
    this.keys.wakeAll();
  }
}
