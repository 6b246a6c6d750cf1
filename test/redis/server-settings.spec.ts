import { setTimeout as sleep } from 'node:timers/promises';
import { NEVER, range } from 'rxjs';
import { settleAll, TaskQueue } from '../../src';
import { redisConcurrency, redisRateLimit } from '../../src/redis';
import { collect, deferred } from '../support/promises';
import { blocksOf, section } from '../support/samples';
import { reasons, until, withRedis } from './setup';

describe('the Redis gates, however Redis is set up,', () => {
  const { connect, admin, permitsOf } = withRedis();
  let warn;
  beforeEach(() => (warn = spyOn(console, 'warn')));

  /** Takes, renews and releases permits of both kinds, and gives the reasons of what failed. */
  async function runJob(client, taskMs = 0) {
    const queue = new TaskQueue({
      gates: [
        redisConcurrency(client, { key: 'api', limit: 4, leaseMs: 4000 }),
        redisRateLimit(client, { key: 'api', limit: 100, intervalMs: 60_000 }),
      ],
    });
    const task = (n) => sleep(n === 0 ? taskMs : 0);
    const outcomes = await collect(range(20).pipe(settleAll(task, { queue })));
    await until(async () => (await permitsOf('concurrency')) === 0);
    return reasons(outcomes);
  }

  describe('on a server with a memory limit', () => {
    const limitMemory = (policy, maxmemory = '100mb') =>
      admin().config('SET', 'maxmemory', maxmemory, 'maxmemory-policy', policy);

    for (const policy of ['allkeys-lru', 'volatile-ttl']) {
      it(`warn once for a client that ${policy} may evict permits`, async () => {
        await limitMemory(policy);
        const client = connect();
        expect([await runJob(client), await runJob(client)]).toEqual([[], []]);
        expect(warn).toHaveBeenCalledOnceWith(
          jasmine.stringMatching(`^redisConcurrency "api": .*${policy}.*noeviction`),
        );
      });
    }

    it('do not warn if nothing can be evicted', async () => {
      await limitMemory('noeviction');
      await runJob(connect());
      await limitMemory('allkeys-lru', '0');
      await runJob(connect());
      expect(warn).not.toHaveBeenCalled();
    });

    it('work in silence without INFO', async () => {
      await limitMemory('allkeys-lru');
      await admin().acl('SETUSER', 'blind', 'on', 'nopass', '~*', '+@all', '-info');
      const client = connect({ username: 'blind', password: 'any', enableReadyCheck: false });
      expect(await runJob(client)).toEqual([]);
      expect(warn).not.toHaveBeenCalled();
    });
  });

  it("work as the manual's ACL user, and use every command that it is allowed", async () => {
    const [rule] = blocksOf(section('docs/redis.md', 'Access rights'), 'text');
    const [command, ...words] = rule.trim().split(/\s+/);
    await admin().call(command, ...words);
    await admin().config('RESETSTAT');

    const client = connect({ username: 'gates', password: 'secret' });
    expect([await runJob(client, 1500), await client.quit()]).toEqual([[], 'OK']);
    expect(await admin().acl('LOG')).toEqual([]);
    const used = await admin().info('commandstats');
    const allowed = words.filter((word) => word.startsWith('+')).map((word) => word.slice(1));
    expect(allowed.filter((name) => !used.includes(`cmdstat_${name}:`))).toEqual([]);
  });

  it('lose their attempts to a process whose clock is a minute ahead, as the manual says', async () => {
    const queue = () =>
      new TaskQueue({
        gates: [redisConcurrency(connect(), { key: 'api', limit: 2, leaseMs: 4000 })],
      });
    const started = deferred();
    const attempt = queue().add(() => (started.resolve(), NEVER));
    const lost = expectAsync(attempt).toBeRejectedWithError(/Redis no longer has it/);
    await started.promise;
    const later = Date.now() + 60_000;
    const clock = spyOn(Date, 'now').and.returnValue(later);
    await queue().add(() => 0);
    clock.and.callThrough();
    await lost;
  });

  for (const [name, value] of Object.entries({ burst: 1, counts: 'attempts' })) {
    it(`refuse ${name} by name`, () => {
      const options = { key: 'api', limit: 1, intervalMs: 1000, [name]: value };
      expect(() => redisRateLimit(admin(), options)).toThrowError(
        TypeError,
        `redisRateLimit: options keys must be among key, limit, intervalMs; got "${name}"`,
      );
    });
  }
});
