import {
  defer,
  finalize,
  map,
  mergeMap,
  range,
  Subject,
  tap,
  throwError,
  timer,
  VirtualTimeScheduler,
} from 'rxjs';
import { adaptive, settleAll, TaskQueue } from '../src';

export interface Job {
  items: number;
  /** How many requests the server takes at once, or that number at each time. */
  capacity: number | ((ms: number) => number);
  /** How long a 429 takes. */
  refusalMs?: number;
  /** With this, the server never refuses: it queues requests, and the client gives up on them. */
  timeoutMs?: number;
  max?: number;
  onQueue?: boolean;
  /** For the jitter of the backoff. */
  seed?: number;
}

/** Runs a job under `adaptive`, in virtual time, against a server that takes 50 to 150 ms. */
export function runJob(job: Job) {
  const { items, capacity, refusalMs = 100, timeoutMs, max = 200, onQueue, seed = 1 } = job;
  const scheduler = new VirtualTimeScheduler();
  const capacityAt = typeof capacity === 'number' ? () => capacity : capacity;
  const workMs = (n: number) => 50 + ((n * 37) % 101);
  const load = { busy: 0, inFlight: 0, peak: 0, attempts: 0, fulfilled: 0, workMs: 0, endMs: 0 };

  const isFull = () => load.busy >= capacityAt(scheduler.now());
  const work = (n: number) => {
    load.busy++;
    return timer(workMs(n), scheduler).pipe(
      map(() => n),
      finalize(() => load.busy--),
    );
  };
  const refusal = timer(refusalMs, scheduler).pipe(
    mergeMap(() => throwError(() => ({ status: 429 }))),
  );
  const serveOrRefuse = (n: number) => (isFull() ? refusal : work(n));

  // A request that was given up is dropped while it waits, but finished once it has begun.
  const backlog: { n: number; reply: Subject<number> }[] = [];
  const drain = () => {
    while (backlog.length > 0 && !isFull()) {
      const { n, reply } = backlog.shift();
      if (reply.observed) work(n).pipe(finalize(drain)).subscribe(reply);
    }
  };
  const serveInTurn = (n: number) => {
    const reply = new Subject<number>();
    backlog.push({ n, reply });
    scheduler.schedule(drain);
    return reply;
  };

  const request = (n: number) =>
    defer(() => {
      load.attempts++;
      load.peak = Math.max(load.peak, ++load.inFlight);
      const leave = () => load.inFlight--;
      return (timeoutMs ? serveInTurn(n) : serveOrRefuse(n)).pipe(
        tap({ complete: leave, error: leave, unsubscribe: leave }),
      );
    });

  const concurrency = adaptive({ min: 1, max });
  const limit = onQueue ? { queue: new TaskQueue({ concurrency, scheduler }) } : { concurrency };
  withSeededRandom(seed, () => {
    range(items)
      .pipe(settleAll(request, { ...limit, retry: 20, timeoutMs, scheduler }))
      .subscribe(({ status, item }) => {
        if (status === 'fulfilled') load.fulfilled++;
        load.workMs += workMs(item);
        load.endMs = scheduler.now();
      });
    scheduler.flush();
  });

  let idealMs = 0;
  let leftMs = load.workMs;
  while (leftMs > capacityAt(idealMs)) leftMs -= capacityAt(idealMs++);
  idealMs += leftMs / capacityAt(idealMs);

  return {
    fulfilled: load.fulfilled,
    /** The time that the server allows, as a share of the time taken. */
    throughput: idealMs / load.endMs,
    /** The share of attempts that were refused or timed out. */
    failed: 1 - load.fulfilled / load.attempts,
    /** The most requests in flight at once. */
    peak: load.peak,
  };
}

export function seededRandom(seed: number) {
  return () => (seed = (seed * 16_807) % 2_147_483_647) / 2 ** 31;
}

export function withSeededRandom(seed: number, run: () => void) {
  const { random } = Math;
  Math.random = seededRandom(seed);
  try {
    run();
  } finally {
    Math.random = random;
  }
}
