import { KeyLocks } from '../limits/key-locks.js';
import { Fifo } from '../structures/fifo.js';
import { Heap } from '../structures/heap.js';
import { Job } from './job.js';

/** How many items may wait for their key or lane before a source is asked to pause. */
const MAX_BLOCKED = 1000;

/**
 * The items that have no slot yet. It offers the oldest one whose key is free. An item stays a bare
 * array entry until it nears the front, so a long line costs little.
 */
export class Line<T> {
  /** In `pagedBatch`, the page that the items here came from. */
  page: number | undefined;
  /** Jobs that had to wait for something and are free to go now. They are older than the rest. */
  protected readonly ready = new Heap<Job<T>>();
  readonly #backlog = new Fifo<T>();
  readonly #locks = new KeyLocks<Job<T>>();
  /** The job that was made last, until it is taken. Most never need the heap. */
  #front: Job<T> | undefined;
  #keyOf: ((item: T) => unknown) | undefined;
  #nextIndex = 0;
  #size = 0;

  constructor(keyOf: ((item: T) => unknown) | undefined) {
    this.#keyOf = keyOf;
  }

  get size(): number {
    return this.#size;
  }

  /** Whether all that wait are blocked, and they are few. */
  get hasRoom(): boolean {
    return !this.#front && this.ready.size + this.#backlog.size === 0 && this.size < MAX_BLOCKED;
  }

  /** How many of the items here could never start if the operator's limit stayed at 0. */
  get needingLimit(): number {
    return this.size;
  }

  add(item: T): void {
    this.#backlog.push(item);
    this.#size++;
  }

  peek(): Job<T> | undefined {
    while (!this.#front && this.ready.size === 0 && this.#backlog.size > 0) {
      const job = this.createJob(this.#backlog.shift() as T, this.#nextIndex++);
      if (this.#acquireKey(job)) this.#front = job;
    }
    return this.ready.peek() ?? this.#front;
  }

  /** Removes the job that `peek` gave. */
  take(job: Job<T>): void {
    this.setAside(job);
    this.#size--;
  }

  /** Undoes `take`. The job keeps its key. */
  putBack(job: Job<T>): void {
    job.wasPutBack = true;
    this.ready.push(job);
    this.#size++;
  }

  /** Frees what a job that was taken holds. */
  release(job: Job<T>): void {
    const next = job.lock && this.#locks.release(job.lock.key);
    if (next) this.ready.push(next);
  }

  /** Nothing more will start, so from now on `peek` offers every job, blocked or not. */
  close(): void {
    this.#keyOf = undefined;
    this.#locks.clear((job) => this.ready.push(job));
  }

  /** Stops offering the job that `peek` gave. */
  protected setAside(job: Job<T>): void {
    if (job === this.#front) this.#front = undefined;
    else this.ready.remove(job);
  }

  protected createJob(item: T, index: number): Job<T> {
    return new Job(item, index, this.page);
  }

  #acquireKey(job: Job<T>): boolean {
    const keyOf = this.#keyOf;
    if (!keyOf || job.failure) return true;
    try {
      job.lock = { key: keyOf(job.item) };
      // `key` itself may have stopped the run.
      return !this.#keyOf || this.#locks.acquire(job.lock.key, job);
    } catch (reason) {
      job.failure = { reason };
      return true;
    }
  }
}
