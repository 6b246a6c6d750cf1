import { setTimeout as sleep } from 'node:timers/promises';
import { filter, firstValueFrom, from } from 'rxjs';
import { settleAll, TaskQueue, TaskTimeoutError } from '../../src';
import { collect } from '../support/promises';
import { run, section } from '../support/samples';
import { graphql } from './no-status/graphql';
import { grpc } from './no-status/grpc';
import { openai } from './no-status/openai';
import { postgres } from './no-status/postgres';
import { tus } from './no-status/tus';

/**
 * Each has a real client and a loopback server. `start()` gives `{ call, stop, restart }` and can be
 * disposed of. `call(fault)` makes one request, which the server fails in that way, if one is named.
 */
const services = { gRPC: grpc, PostgreSQL: postgres, GraphQL: graphql, tus, OpenAI: openai };

/** The table's functions, as printed, by the first word of the client's name. */
async function readTable() {
  const text = section('docs/recipes.md', 'How do I retry errors that have no HTTP status?');
  const rows = text.matchAll(/^\| *(\w*).*?\| `(\w+)\.(\w+)` *\| `(.+)` *\|$/gm);
  const table = {};
  let settings;
  for (const [, client, option, name, code] of rows) {
    if (client) settings = table[client] = { retry: {}, breaker: {} };
    settings[option][name] = (await run(`const setting = ${code};`)).setting;
  }
  return table;
}

describe('the table for errors without an HTTP status', () => {
  it('has the clients that are tested here', async () => {
    expect(Object.keys(await readTable())).toEqual(Object.keys(services));
  });

  for (const [name, { start, permanent, transient, waits, outages }] of Object.entries(services)) {
    describe(`with ${name}`, () => {
      let service, printed;
      beforeAll(async () => {
        service = await start();
        printed = (await readTable())[name];
      }, 120_000);
      afterAll(() => service[Symbol.asyncDispose]());

      const retryOf = (more?) => ({ retries: 3, delayMs: 0, ...printed.retry, ...more });
      const settle = (items, task, options) => collect(from(items).pipe(settleAll(task, options)));
      const failOnce = (fault, { attempt }) => service.call(attempt === 1 ? fault : undefined);

      /** Whether the breaker opens at the first failure of `task`. */
      async function opensAt(task) {
        const queue = new TaskQueue({
          breaker: { ...printed.breaker, failures: 1, restMs: 60_000 },
        });
        await queue.add(task, { retry: retryOf({ retries: 0 }) }).catch(() => undefined);
        const waiting = queue.run(() => 0).subscribe();
        const blocked = await firstValueFrom(queue.blocked$);
        waiting.unsubscribe();
        return blocked?.by === 'breaker';
      }

      for (const fault of permanent) {
        it(`sends ${fault} once instead of four times, and takes it for no outage`, async () => {
          const call = () => service.call(fault);
          const [plain] = await settle([0], call, { retry: { retries: 3, delayMs: 0 } });
          const [tuned] = await settle([0], call, { retry: retryOf() });
          expect([plain.attempts, tuned.attempts, tuned.status]).toEqual([4, 1, 'rejected']);
          expect(await opensAt(call)).toBeFalse();
        }, 30_000);
      }

      for (const fault of transient) {
        it(`retries ${fault} after the usual backoff`, async () => {
          const waited = [];
          const retry = retryOf({ onRetry: ({ waitMs }) => waited.push(waitMs) });
          const [{ status }] = await settle([fault], failOnce, { retry });
          expect([status, waited]).toEqual(['fulfilled', [0]]);
        }, 30_000);
      }

      for (const [fault, ms] of Object.entries(waits)) {
        it(`waits ${ms} ms after ${fault}`, async () => {
          const waited = [];
          const retry = retryOf({ onRetry: ({ waitMs }) => waited.push(waitMs) });
          const [{ status }] = await settle([fault], failOnce, { retry });
          expect([status, waited]).toEqual(['fulfilled', [ms]]);
        }, 30_000);
      }

      for (const fault of outages) {
        it(`takes ${fault} for an outage`, async () => {
          expect(await opensAt(() => service.call(fault))).toBeTrue();
        }, 30_000);
      }

      it('retries a timeout and takes it for an outage, but does not take a bug for one', async () => {
        const timeOut = () => Promise.reject(new TaskTimeoutError(1));
        const [{ attempts }] = await settle([0], timeOut, { retry: retryOf() });
        expect([attempts, await opensAt(timeOut)]).toEqual([4, true]);
        expect(await opensAt(() => service.noSuchMethod())).toBeFalse();
      });

      it('loses no item while the server is stopped and restarted', async () => {
        const breaker = { ...printed.breaker, restMs: 50, maxRestMs: 100 };
        const queue = new TaskQueue({ concurrency: 2, breaker });
        const opened = firstValueFrom(queue.blocked$.pipe(filter((why) => why?.by === 'breaker')));
        await service.call();
        await service.stop();
        const restarted = opened.then(() => sleep(300)).then(service.restart);
        const outcomes = await settle(Array(20), () => service.call(), { queue, retry: retryOf() });
        expect(outcomes.filter(({ reason }) => reason).map(({ reason }) => `${reason}`)).toEqual(
          [],
        );
        await restarted;
      }, 30_000);
    });
  }
});
