import {
  HttpClient,
  provideHttpClient,
  withInterceptors,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { Component, enableProdMode, inject, PendingTasks, type Type } from '@angular/core';
import { pendingUntilEvent, toSignal } from '@angular/core/rxjs-interop';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideServerRendering, renderApplication } from '@angular/platform-server';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { finalize, of, scan, toArray, type Observable, type OperatorFunction } from 'rxjs';
import { delayedSequence, settleAll, values, type Settled } from 'rxjs-bulk';
import { queueInterceptor } from '../app/api-queue';
import { TeamNames } from './server-rendering';

type GetName = (id: number) => Observable<string>;
type Run = (getName: GetName) => OperatorFunction<number, Settled<string, number>>;

jasmine.DEFAULT_TIMEOUT_INTERVAL = 60_000;
enableProdMode();

describe('zoneless server rendering', () => {
  const WAIT_MS = 1_000;
  let server: Server;
  let refusals: number;

  beforeEach(async () => {
    refusals = 0;
    server = createServer(({ url }, response) => {
      if (url === '/api/names/1') response.end('"Ada"');
      else if (refusals-- > 0) response.writeHead(429, { 'Retry-After': WAIT_MS / 1000 }).end();
      else response.end('"Bo"');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
  });

  afterEach(() => server.close().closeAllConnections());

  async function render(page: Type<unknown>, ...interceptors: HttpInterceptorFn[]) {
    const { port } = server.address() as AddressInfo;
    const providers = [provideServerRendering(), provideHttpClient(withInterceptors(interceptors))];
    const html = await renderApplication(
      (context) => bootstrapApplication(page, { providers }, context),
      {
        document: '<app-team></app-team>',
        url: `http://127.0.0.1:${port}/`,
        allowedHosts: ['127.0.0.1'],
      },
    );
    return /<p>(.*)<\/p>/.exec(html)?.[1];
  }

  function pageShowing(run: Run, finish: () => OperatorFunction<string, string[]>) {
    @Component({ selector: 'app-team', template: `<p>{{ names()?.join(', ') }}</p>` })
    class Page {
      http = inject(HttpClient);
      names = toSignal(
        of(1, 2).pipe(
          run((id) => this.http.get<string>(`/api/names/${id}`)),
          values(),
          finish(),
        ),
      );
    }
    return Page;
  }

  it('renders the recipe with its data', async () => {
    refusals = 1;
    expect(await render(TeamNames)).toBe('Ada, Bo');
    expect(refusals).toBe(-1);
  });

  const waits: Record<string, Run> = {
    'a retry': (getName) => {
      refusals = 1;
      return settleAll(getName, { retry: 1 });
    },
    'a delay': (getName) => delayedSequence(getName, WAIT_MS),
    'a rate limit': (getName) =>
      settleAll(getName, { rateLimit: { limit: 1, intervalMs: 2 * WAIT_MS } }),
  };

  for (const [wait, run] of Object.entries(waits)) {
    it(`sends the page without its data while a run waits for ${wait}`, async () => {
      expect(await render(pageShowing(run, toArray))).toBe('');
    });

    it(`waits for ${wait} with pendingUntilEvent`, async () => {
      const page = pageShowing(run, () => (names) => names.pipe(toArray(), pendingUntilEvent()));
      expect(await render(page)).toBe('Ada, Bo');
    });
  }

  const soFar = scan((names: string[], name: string) => [...names, name], []);

  it('waits only for the first of several values with pendingUntilEvent', async () => {
    const page = pageShowing(waits['a delay'], () => (all) => all.pipe(soFar, pendingUntilEvent()));
    expect(await render(page)).toBe('Ada');
  });

  it('waits for all of several values with PendingTasks', async () => {
    const page = pageShowing(
      waits['a delay'],
      () => (all) => all.pipe(soFar, finalize(inject(PendingTasks).add())),
    );
    expect(await render(page)).toBe('Ada, Bo');
  });

  it('needs neither for a wait inside an interceptor', async () => {
    refusals = 1;
    expect(await render(pageShowing(settleAll, toArray), queueInterceptor)).toBe('Ada, Bo');
  });
});
