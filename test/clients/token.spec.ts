import '@angular/compiler';
import { HttpClient, HttpXhrBackend } from '@angular/common/http';
import { Injector, runInInjectionContext } from '@angular/core';
import { json } from 'node:stream/consumers';
import { map } from 'rxjs';
import XMLHttpRequest from 'xhr2';
import { settleAll } from '../../src';
import { statuses, times, usersUpTo } from '../recipes/stand-ins';
import { collect, deferred } from '../support/promises';
import { runSection } from '../support/samples';
import { serve } from '../support/server';

describe('a token that expires on a real server', () => {
  const http = runInInjectionContext(
    Injector.create({ providers: [] }),
    () => new HttpClient(new HttpXhrBackend({ build: () => new XMLHttpRequest() })),
  );

  /** The old token is good for 12 users. Its first 401 is held until the new token has been used. */
  async function play(task, refreshStatus) {
    const stored = [];
    const newTokenUsed = deferred();
    let [refreshes, refusals] = [0, 0];
    using server = await serve(async (request, response) => {
      const { id } = await json(request);
      if (request.url === '/token') {
        refreshes++;
        return response.writeHead(refreshStatus).end('{"token":"new"}');
      }
      if (request.headers.authorization === 'Bearer new') newTokenUsed.resolve();
      else if (stored.length >= 12) {
        if (refusals++ === 0 && refreshStatus === 200) await newTokenUsed.promise;
        return response.writeHead(401).end('{}');
      }
      stored.push(id);
      response.end('{}');
    });
    const recipe = await runSection(
      'docs/recipes.md',
      'How do I refresh a token that expires in mid-job?',
      {
        http,
        apiUrl: server.url,
        users: usersUpTo(42),
        accessToken: 'old',
        fetchNewToken: () => http.post(`${server.url}/token`, {}).pipe(map(({ token }) => token)),
        // The printed job, with either of the printed tasks.
        settleAll: (_save, options) => settleAll((...args) => recipe[task](...args), options),
      },
    );
    return { outcomes: await collect(recipe.saved$), stored: stored.length, refreshes };
  }

  for (const [client, task] of Object.entries({ Angular: 'save', fetch: 'saveWithFetch' })) {
    it(`is refreshed once, through ${client}`, async () => {
      const { outcomes, ...counts } = await play(task, 200);
      expect(statuses(outcomes)).toEqual(times(42, 'fulfilled'));
      expect(counts).toEqual({ stored: 42, refreshes: 1 });
    }, 30_000);

    it(`stops the job if the refresh is refused, through ${client}`, async () => {
      const { outcomes, ...counts } = await play(task, 400);
      const count = (status) => statuses(outcomes).filter((other) => other === status).length;
      expect([outcomes.length, count('fulfilled')]).toEqual([42, 12]);
      expect(count('SkippedError')).toBeGreaterThanOrEqual(42 - 12 - 6);
      expect(counts).toEqual({ stored: 12, refreshes: 1 });
    }, 30_000);
  }
});
