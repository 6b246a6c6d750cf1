import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileStore } from '@tus/file-store';
import { Server } from '@tus/server';
import { Upload } from 'tus-js-client';
import { serve } from '../../support/server';

export const tus = {
  permanent: ['a file that is too large', '403'],
  transient: ['409', '423', '500', '502'],
  waits: { '429': 1_000 },
  outages: ['429', '502', '503', '504'],

  async start() {
    const directory = mkdtempSync(join(tmpdir(), 'rxjs-bulk-'));
    const files = new Server({
      path: '/files',
      datastore: new FileStore({ directory }),
      maxSize: 100,
    });
    // A proxy in front of the tus server gives the faults that are a status.
    const server = await serve((request, response) => {
      const status = Number(request.headers['x-fault']);
      if (status) response.writeHead(status, status === 429 ? { 'retry-after': '1' } : {}).end();
      else files.handle(request, response);
    });
    const call = (fault = '') =>
      new Promise((onSuccess, onError) => {
        const file = Buffer.alloc(fault === 'a file that is too large' ? 101 : 100);
        const request = { endpoint: `${server.url}/files`, headers: { 'x-fault': fault } };
        new Upload(file, { ...request, retryDelays: null, onSuccess, onError }).start();
      });
    return {
      ...server,
      call,
      [Symbol.asyncDispose]: () => (server.stop(), rmSync(directory, { recursive: true })),
    };
  },
};
