import {
  mergeMap,
  Observable,
  Subject,
  type OperatorFunction,
  type SchedulerLike,
  type Subscriber,
} from 'rxjs';
import type { Job } from './job.js';
import type { Worker } from './worker.js';

/** The most inner Observables that `mergeMap` is given, and the most workers that may be idle. */
const MAX_WORKERS = 1024;

/**
 * Turns the run's requests for a worker into finished jobs. While `workers(count, end)` is
 * subscribed, it runs up to `count` jobs at once, of those whose index is below `end`.
 */
export type Dispatch<T> = (
  workers: (count: number, end?: number) => Observable<Job<T>>,
  scheduler: SchedulerLike,
) => OperatorFunction<void, Job<T>>;

/**
 * One worker for each inner Observable, so that `mergeMap`'s limit is the run's. `mergeMap` is slow
 * with very many, so of a very large limit the last inner Observable takes all the rest.
 */
export function inParallel<T>(concurrency: number): Dispatch<T> {
  return (workers) =>
    mergeMap(
      (_, before) => workers(before + 1 < MAX_WORKERS ? 1 : concurrency - before),
      Math.min(concurrency, MAX_WORKERS),
    );
}

/**
 * The workers of a run. When none is free it asks for more, once. `mergeMap` or `concatMap` then either
 * subscribes to some or keeps the request, so it sets the limit but never buffers more than one value.
 * Items must stay out of that buffer, which is drained by `Array.shift` and by recursion.
 */
export class Pool<T> {
  readonly demand = new Subject<void>();
  /** Each worker, and the subscriber that it emits to. */
  #all = new Map<Worker<T>, unknown>();
  readonly #createWorker: () => Worker<T>;
  readonly #wake: () => void;
  #idle: Worker<T>[] = [];
  /** The workers of the wave before, which spare the next one making its own. */
  #former: Worker<T>[] = [];
  #demandState: 'none' | 'asking' | 'kept' = 'none';
  // The latest subscription to `workers`: the only one that can have workers yet to be made.
  #subscriber: Subscriber<Job<T>> | undefined;
  #spare = 0;
  #end = 0;

  /** `wake` is called when a request that was kept is granted. */
  constructor(createWorker: () => Worker<T>, wake: () => void) {
    this.#createWorker = createWorker;
    this.#wake = wake;
  }

  /** Runs up to `count` jobs at once, of those whose index is below `end`, and emits each as it ends. */
  readonly workers = (count: number, end = Infinity): Observable<Job<T>> =>
    new Observable((subscriber) => {
      const wasKept = this.#demandState === 'kept';
      this.#demandState = 'none';
      this.#subscriber = subscriber;
      this.#spare = count;
      this.#end = end;
      subscriber.add(() => this.#disposeAll());
      if (wasKept) this.#wake();
    });

  hasWorkerFor(index: number): boolean {
    if (this.#demandState === 'none' && !this.#canServe(index)) {
      this.#demandState = 'asking';
      this.demand.next();
      if (this.#demandState === 'asking') this.#demandState = 'kept';
    }
    return this.#canServe(index);
  }

  start(job: Job<T>): void {
    (this.#idle.pop() ?? this.#addWorker()).serve(job);
  }

  /** Lets running attempts finish, and allows no other. */
  stop(): void {
    for (const worker of [...this.#all.keys()]) worker.windDown();
  }

  /** Takes back a worker that has let go of its job. */
  release(worker: Worker<T>): void {
    if (this.#idle.length < MAX_WORKERS || this.#all.get(worker) !== this.#subscriber) {
      this.#idle.push(worker);
    } else {
      // The workers of a burst must not outlive it.
      this.#all.delete(worker);
      this.#spare++;
    }
  }

  #canServe(index: number): boolean {
    return index < this.#end && (this.#idle.length > 0 || this.#spare > 0);
  }

  #addWorker(): Worker<T> {
    const worker = this.#former.pop() ?? this.#createWorker();
    worker.attach(this.#subscriber as Subscriber<Job<T>>);
    this.#spare--;
    this.#all.set(worker, this.#subscriber);
    return worker;
  }

  /** Subscriptions to `workers` only end all together: with the run, or as the one wave that is open. */
  #disposeAll(): void {
    this.#former = this.#idle;
    this.#idle = [];
    this.#spare = 0;
    const all = this.#all;
    this.#all = new Map();
    for (const worker of all.keys()) worker.dispose();
  }
}
