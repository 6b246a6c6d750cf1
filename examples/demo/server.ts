import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

/** What the server saw since it was last asked. */
export interface ServerReport {
  requests: number;
  peak: number;
}

export interface DemoServer {
  readonly url: string;
  takeReport(): ServerReport;
  close(): void;
}

interface Reply {
  status: number;
  body?: unknown;
}

export const RECORDS = 8;
export const OUTAGE_MS = 1000;
const PAGE_SIZE = 4;

/**
 * Serves `/records?offset=` and `/records/:id`, of which 3 and 6 are missing. `/flaky/:id` fails some
 * records once. `/outage/:id` answers 503 to everything for a while, from the first request for 3.
 */
export async function startServer(): Promise<DemoServer> {
  let report: ServerReport = { requests: 0, peak: 0 };
  let open = 0;
  const tried = new Set<number>();
  let backAt: number | undefined;

  function answer(url: URL, id: number): Reply {
    if (url.pathname === '/records') {
      const offset = Number(url.searchParams.get('offset'));
      const items = Array.from({ length: PAGE_SIZE }, (_, index) => offset + index + 1);
      const next = offset + PAGE_SIZE < RECORDS ? offset + PAGE_SIZE : null;
      return { status: 200, body: { items, next } };
    }
    if (url.pathname.startsWith('/records/') && id % 3 === 0) return { status: 404 };
    if (url.pathname.startsWith('/flaky/') && id % 3 === 2 && !tried.has(id)) {
      tried.add(id);
      return { status: id === 5 ? 429 : 500 };
    }
    if (url.pathname.startsWith('/outage/')) {
      if (id === 3) backAt ??= performance.now() + OUTAGE_MS;
      if (performance.now() < (backAt ?? 0)) return { status: 503 };
    }
    return { status: 200, body: `record ${id}` };
  }

  const server = createServer((request, response) => {
    const url = new URL(request.url ?? '', 'http://127.0.0.1');
    const id = Number(url.pathname.split('/')[2] ?? 0);
    const { status, body } = answer(url, id);
    report = { requests: report.requests + 1, peak: Math.max(report.peak, ++open) };
    setTimeout(
      () => {
        open--;
        response.writeHead(status, status === 429 ? { 'Retry-After': '1' } : {});
        response.end(JSON.stringify(body));
      },
      30 + ((id * 53) % 90),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    takeReport() {
      const taken = report;
      report = { requests: 0, peak: 0 };
      return taken;
    },
    close: () => server.close().closeAllConnections(),
  };
}
