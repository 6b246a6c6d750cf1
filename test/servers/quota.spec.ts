import { quotasOf } from '../../src/engine/attempts/server-wait';
import { start } from './start';

describe('the quota', () => {
  for (const name of ['express-legacy', 'express-6', 'express-7', 'express-8', 'fastify']) {
    it(`is read from a reply of ${name}`, async () => {
      await using server = await start(name);
      const quotas = quotasOf(await fetch(`${server.url}/1`), Date.now());
      expect(quotas.map(({ remaining }) => remaining)).toEqual([19]);
      // A Unix time is rounded up, and the `Date` that it is compared with is rounded down.
      expect(name === 'express-legacy' ? [1000, 2000] : [1000]).toContain(quotas[0].resetMs);
    });
  }
});
