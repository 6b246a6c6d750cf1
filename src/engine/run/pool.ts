import { Observable, Subject, type Subscriber } from 'rxjs';
import { Roster } from '../structures/roster.js';
import type { Job } from './job.js';
import type { Run } from './run.js';
import { Worker } from './worker.js';

/** The most inner Observables that `mergeMap` is given, and the most workers that may be idle. */
export const MAX_WORKERS = 1024;

/**
 * The workers of a run. When none is free it asks for more, once. `mergeMap` or `concatMap` then either
 * subscribes to some or keeps the request, so it sets the limit but never buffers more than one value.
 * Items must stay out of that buffer, which is drained by `Array.shift` and by recursion.
 */
export class Pool<T> {
  readonly requests = new Subject<void>();
  readonly all = new Roster<Worker<T>>();
  readonly #run: Run<T>;
  #idle: Worker<T>[] = [];
  /** The workers of the wave before, which spare the next one making its own. */
  #former: Worker<T>[] = [];
  #request: 'none' | 'asking' | 'kept' = 'none';
  // The latest subscription to `workers`: the only one that can have workers yet to be made.
  #subscriber: Subscriber<Job<T>> | undefined;
  #spare = 0;
  #end = 0;

  constructor(run: Run<T>) {
    this.#run = run;
  }

  /** Runs up to `count` jobs at once, of those whose index is below `end`, and emits each as it ends. */
  readonly workers = (count: number, end = Infinity): Observable<Job<T>> =>
    new Observable((subscriber) => {
      const wasKept = this.#request === 'kept';
      this.#request = 'none';
      this.#subscriber = subscriber;
      this.#spare = count;
      this.#end = end;
      subscriber.add(() => this.#dismissAll());
      if (wasKept) this.#run.advance();
    });

  hasWorkerFor(index: number): boolean {
    if (this.#request === 'none' && !this.#canServe(index)) {
      this.#request = 'asking';
      this.requests.next();
      if (this.#request === 'asking') this.#request = 'kept';
    }
    return this.#canServe(index);
  }

  start(job: Job<T>): void {
    (this.#idle.pop() ?? this.#hire()).serve(job);
  }

  /** Takes back a worker that has let go of its job. */
  rest(worker: Worker<T>): void {
    if (this.#idle.length < MAX_WORKERS || worker.subscriber !== this.#subscriber) {
      this.#idle.push(worker);
    } else {
      // The workers of a burst must not outlive it.
      this.all.remove(worker);
      this.#spare++;
    }
  }

  #canServe(index: number): boolean {
    return index < this.#end && (this.#idle.length > 0 || this.#spare > 0);
  }

  #hire(): Worker<T> {
    const run = this.#run;
    const worker = this.#former.pop() ?? new (run.plan.Worker ?? Worker)(run);
    worker.subscriber = this.#subscriber as Subscriber<Job<T>>;
    this.#spare--;
    this.all.add(worker);
    return worker;
  }

  /** Subscriptions to `workers` only end all together: with the run, or as the one wave that is open. */
  #dismissAll(): void {
    this.#former = this.#idle;
    this.#idle = [];
    this.#spare = 0;
    for (const worker of this.all.entries.splice(0)) worker.dismiss();
  }
}
