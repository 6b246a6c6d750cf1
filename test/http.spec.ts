import axios from 'axios';
import { defer, finalize, from, interval, of, VirtualTimeScheduler } from 'rxjs';
import { ajax } from 'rxjs/ajax';
import XMLHttpRequest from 'xhr2';
import {
  chunkedParallel,
  delayedSequence,
  inLanes,
  pagedBatch,
  sequential,
  settleAll,
  TaskQueue,
} from '../src';
import { collect, upTo } from './support/promises';
import { serve } from './support/server';

describe('on real HTTP', () => {
  const idOf = (request) => Number(request.url.slice(1));
  const onePage = (items) => ({ items });
  const operators = {
    settleAll: [4, (ids, task) => from(ids).pipe(settleAll(task, { concurrency: 4 }))],
    sequential: [1, (ids, task) => from(ids).pipe(sequential(task))],
    delayedSequence: [1, (ids, task) => from(ids).pipe(delayedSequence(task, 1))],
    chunkedParallel: [3, (ids, task) => from(ids).pipe(chunkedParallel(task, 3))],
    pagedBatch: [5, (ids, task) => of(ids).pipe(pagedBatch(onePage, task, { concurrency: 5 }))],
    inLanes: [2, (ids, task) => from(ids).pipe(inLanes(task, 2))],
  } as const;

  for (const [name, [limit, run]] of Object.entries(operators)) {
    it(`the server sees ${name} reach its limit and keep to it`, async () => {
      // Answers only when a full set is there, so the limit must be reached for the run to end.
      const held: (() => void)[] = [];
      using server = await serve((request, response) => {
        held.push(() => response.writeHead(idOf(request) % 7 ? 200 : 500).end(request.url));
        if (held.length === limit)
          setTimeout(() => held.splice(0).forEach((answer) => answer()), 2);
      });
      const outcomes = await collect(
        run(
          upTo(60).map((id) => `${server.url}/${id}`),
          fetch,
        ),
      );
      expect(server.seen.peak).toBe(limit);
      expect(outcomes.map(({ value }) => value.ok)).toEqual(upTo(60).map((id) => id % 7 > 0));
      expect(await outcomes[3].value.text()).toBe('/3');
    });

    it(`the server sees ${name} close its connections when unsubscribed`, async () => {
      using server = await serve(() => undefined);
      const task = (url, context) => fetch(url, { ...context, method: 'POST' });
      const subscription = run(Array(20).fill(server.url), task).subscribe();
      await server.until(() => server.seen.open === limit);
      subscription.unsubscribe();
      await server.until(() => server.seen.open === 0);
      expect(server.seen).toEqual({ open: 0, peak: limit, total: limit, abandoned: limit });
    });
  }

  const clients = {
    fetch: (url, context) =>
      fetch(url, context).then((response) =>
        response.ok ? response.json() : Promise.reject(response),
      ),
    axios: (url, { signal }) => axios.get(url, { signal, proxy: false }).then(({ data }) => data),
    ajax: (url) => ajax({ url, createXHR: () => new XMLHttpRequest() }),
  };
  const bodyOf = ({ value }) => value?.response ?? value;

  for (const [name, get] of Object.entries(clients)) {
    it(`2,000 ${name} requests with 20% transient faults all succeed, in order, within the limit`, async () => {
      const failed = new Set();
      const unanswered = new Set();
      using server = await serve((request, response) => {
        const id = idOf(request);
        if (id % 5 > 0 || failed.has(id)) setTimeout(() => response.end(String(id)), id % 3);
        else if (id % 15 === 0) response.writeHead(500).end();
        else if (id % 15 === 5) request.socket.resetAndDestroy();
        else unanswered.add(id);
        if (id % 5 === 0) failed.add(id);
      });
      let running = 0;
      const task = (id, context) =>
        defer(() => (running++, get(`${server.url}/${id}`, context))).pipe(
          finalize(() => (running--, unanswered.delete(id))),
        );
      // Time stands still while an answer is due, so a slow machine times out no healthy request.
      const scheduler = new VirtualTimeScheduler();
      const clock = interval(1).subscribe(() => {
        if (running > unanswered.size) return;
        scheduler.maxFrames = scheduler.actions[0]?.delay;
        scheduler.flush();
      });
      const options = {
        scheduler,
        concurrency: 32,
        timeoutMs: 400,
        retry: { retries: 5, delayMs: 20, jitter: false },
      };
      const outcomes = await collect(from(upTo(2000)).pipe(settleAll(task, options)));
      clock.unsubscribe();
      expect(outcomes.map(bodyOf)).toEqual(upTo(2000));
      expect(outcomes.filter(({ attempts }) => attempts > 1).length).toBeGreaterThanOrEqual(400);
      expect(server.seen.peak).toBeLessThanOrEqual(32);
    });

    it(`reads the status and Retry-After of a real ${name} error`, async () => {
      using server = await serve((request, response) => {
        const [, status, seconds] = request.url.split('/');
        // The body is misleading on purpose: only the reply itself counts.
        response
          .writeHead(Number(status), seconds ? { 'Retry-After': seconds } : {})
          .end('{"status":500}');
      });
      // Notes each wait and then skips it.
      const waits: number[] = [];
      let time = 0;
      const scheduler = {
        now: () => time,
        schedule: (work, ms) => (
          waits.push(ms),
          from(Promise.resolve()).subscribe(() => ((time += ms), work()))
        ),
      };
      const options = { scheduler, retry: { retries: 1, delayMs: 7, jitter: false } };
      const outcomes = await collect(
        of('404', '500', '429/3').pipe(
          sequential((path, context) => get(`${server.url}/${path}`, context), options),
        ),
      );
      expect(outcomes.map(({ attempts }) => attempts)).toEqual([1, 2, 2]);
      expect(waits).toEqual([7, 3000]);
    });
  }

  it('two pipelines and single calls stay within the quota of a server that enforces it', async () => {
    const arrivals: number[] = [];
    using server = await serve((_, response) => {
      // A longer window than the queue's would hold 20 at most, however late one request arrives.
      const recent = arrivals.filter((at) => at > performance.now() - 100).length;
      arrivals.push(performance.now());
      response.writeHead(recent >= 20 || server.seen.open > 4 ? 429 : 200).end();
    });
    const queue = new TaskQueue({ concurrency: 4, rateLimit: { limit: 10, intervalMs: 200 } });
    const pipeline = () =>
      collect(from(Array(15).fill(server.url)).pipe(settleAll(fetch, { queue })));
    const singles = upTo(10).map(() => queue.add((context) => fetch(server.url, context)));
    const outcomes = (await Promise.all([pipeline(), pipeline()])).flat();
    const responses = [...outcomes.map(({ value }) => value), ...(await Promise.all(singles))];
    expect(responses.map(({ status }) => status)).toEqual(Array(40).fill(200));
  });
});
