import { lastValueFrom, mergeMap, of, range, tap, toArray, type Observable } from 'rxjs';
import {
  chunkedParallel,
  delayedSequence,
  pagedBatch,
  progress,
  sequential,
  settleAll,
  TaskQueue,
  type FetchPage,
  type Page,
  type Settled,
  type Task,
} from '../../src/index.js';
import { showLosses, showProgress, showTimeline, showWait, type Span } from './display.js';
import { OUTAGE_MS, RECORDS, startServer, type DemoServer } from './server.js';

type GetRecord = Task<number, Promise<string>>;
type Pipeline = (task: GetRecord) => Observable<Settled<string, number>>;

async function show(
  server: DemoServer,
  title: string,
  pipeline: Pipeline,
  path = 'records',
  showOutcomes = showTimeline,
): Promise<void> {
  console.log(`\n${title}`);
  const beganAt = performance.now();
  const elapsed = (): number => performance.now() - beganAt;
  const spans: Span[] = [];

  const getRecord: GetRecord = async (id, context) => {
    const from = elapsed();
    const response = await fetch(`${server.url}/${path}/${id}`, context);
    spans.push({ id, from, to: elapsed(), ok: response.ok });
    // `retry` reads the status and Retry-After from the Response itself.
    if (!response.ok) throw response;
    return (await response.json()) as string;
  };

  const outcomes = await lastValueFrom(
    pipeline(getRecord).pipe(
      progress({ total: RECORDS }),
      tap((report) => showProgress(report)),
      mergeMap(({ outcome }) => (outcome ? [outcome] : [])),
      toArray(),
    ),
  );
  showOutcomes(outcomes, spans);
  const { requests, peak } = server.takeReport();
  console.log(
    `  ${Math.round(elapsed())} ms; the server saw ${requests} requests, at most ${peak} at once`,
  );
}

async function main(): Promise<void> {
  const server = await startServer();
  const ids$ = range(1, RECORDS);
  const fetchPage: FetchPage<number, number> = async (offset, context) => {
    const response = await fetch(`${server.url}/records?offset=${offset}`, context);
    return (await response.json()) as Page<number, number>;
  };
  const sturdy = { retry: { retries: 3, delayMs: 100 }, rateLimit: { limit: 2, intervalMs: 200 } };

  try {
    await show(server, 'settleAll(task, { concurrency: 3 })', (task) =>
      ids$.pipe(settleAll(task, { concurrency: 3 })),
    );
    await show(server, 'sequential(task)', (task) => ids$.pipe(sequential(task)));
    await show(server, 'delayedSequence(task, 50)', (task) => ids$.pipe(delayedSequence(task, 50)));
    await show(server, 'chunkedParallel(task, 3)', (task) => ids$.pipe(chunkedParallel(task, 3)));
    await show(server, 'pagedBatch(fetchPage, task, { concurrency: 2 })', (task) =>
      of(0).pipe(pagedBatch(fetchPage, task, { concurrency: 2 })),
    );
    await show(
      server,
      'settleAll(task, { retry, rateLimit }), against 500s and a 429 with Retry-After: 1',
      (task) => ids$.pipe(settleAll(task, sturdy)),
      'flaky',
    );

    const queue = new TaskQueue({ concurrency: 2, breaker: { failures: 2, restMs: 200 } });
    queue.blocked$.subscribe((blocked) => blocked?.until && showWait(blocked.until - Date.now()));
    await show(
      server,
      `settleAll(task, { retry, queue }), with a breaker, through an outage of ${OUTAGE_MS} ms`,
      (task) => ids$.pipe(settleAll(task, { queue, retry: { retries: 3, delayMs: 10 } })),
      'outage',
      showLosses,
    );
  } finally {
    server.close();
  }
}

void main();
