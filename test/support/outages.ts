import { map, range, timer, VirtualTimeScheduler } from 'rxjs';

/** Numbers from 0 to 1 that depend on nothing but `seed`. */
export function seeded(seed: number) {
  return () => {
    seed = (seed + 0x9e3779b9) | 0;
    const mixed = Math.imul(seed ^ (seed >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 0) / 2 ** 32;
  };
}

export const WAYS = ['operator', 'queue', 'operator keys', 'queue keys', 'pages'] as const;

const GIVE_UP_MS = 600_000;
const TIMEOUT_MS = 5000;

/** A random job, and what goes wrong with its server. Every outage ends well within `giveUpMs`. */
function draw(seed: number, hasBadItems: boolean) {
  const random = seeded(seed);
  const pick = <T>(...choices: T[]) => choices[Math.floor(random() * choices.length)];
  const way = WAYS[seed % WAYS.length];
  const [count, concurrency, ms] = [pick(20, 60, 200), pick(1, 2, 4, 8, 16), pick(20, 100, 1000)];
  const hosts = way.endsWith('keys') ? pick(1, 2, 3, 8, 50) : 1;
  let from = (random() * count * ms) / concurrency;
  const outages = Array.from({ length: hasBadItems ? 0 : pick(1, 1, 2, 3) }, () => {
    const outage = {
      from,
      to: from + pick(300, 900, 3000, 20_000, 120_000) * (0.5 + random()),
      fault: pick('503', 'refused', 'hang'),
      hosts: pick(hosts, hosts, 1),
    };
    from = outage.to + pick(100, 2000, 30_000) * random();
    return outage;
  });
  const bad = Array.from({ length: hasBadItems ? pick(1, 2, 3, 6) : 0 }, () =>
    Math.floor(random() * count),
  );
  const [retry, perHost, flakiness] = [pick(1, 3, 3, 3, 5), pick(1, 2, 4), pick(0, 0, 0.03)];
  return { way, count, concurrency, ms, hosts, outages, bad, retry, perHost, flakiness };
}

/**
 * Runs a random job in virtual time, with the breaker's defaults. It meets either outages or items
 * that always get a 503. Gives how many good items were lost, and whether it was held for `giveUpMs`.
 */
export function runJob({ TaskQueue, settleAll, paginate }, seed: number, hasBadItems = false) {
  const job = draw(seed, hasBadItems);
  const { way, count, concurrency, hosts, retry } = job;
  const scheduler = new VirtualTimeScheduler();
  const request = (item: number, { attempt }) => {
    const random = seeded(seed * 1_000_003 + item * 1009 + attempt);
    const [startedAt, ms] = [scheduler.now(), Math.ceil(job.ms * (0.5 + random()))];
    const outage = job.outages.find(
      ({ from, to, hosts: down }) =>
        item % hosts < down && startedAt + ms >= from && startedAt < to,
    );
    const isBad = job.bad.includes(item) || random() < job.flakiness;
    const fault = outage?.fault ?? (isBad ? '503' : undefined);
    const takesMs = { hang: 2 * TIMEOUT_MS, refused: Math.max(outage?.from - startedAt, 1) }[fault];
    return timer(Math.ceil(takesMs ?? ms), scheduler).pipe(
      map(() => {
        if (fault) throw fault === '503' ? { status: 503 } : { code: 'ECONNREFUSED' };
        return item;
      }),
    );
  };

  const key = (item: number) => (way.endsWith('keys') ? item % hosts : undefined);
  const perKey = { concurrency: job.perHost };
  const queue = new TaskQueue({
    concurrency,
    breaker: {},
    scheduler,
    ...(way === 'queue keys' && { perKey }),
  });
  const each = { retry, timeoutMs: TIMEOUT_MS };
  const options = { ...each, queue, scheduler };
  const fetchPage = (page: number, context) =>
    request(count + page, context).pipe(
      map(() => ({
        items: Array.from({ length: 10 }, (_, n) => page * 10 + n),
        next: page + 1 < count / 10 ? page + 1 : null,
      })),
    );
  const source = way === 'pages' ? paginate(fetchPage, 0, options) : range(count);
  const work = way.startsWith('queue')
    ? settleAll((item) =>
        queue.run((context) => request(item, context), { ...each, key: key(item) }),
      )
    : settleAll(request, {
        ...options,
        concurrency,
        ...(way === 'operator keys' && { key, perKey }),
      });

  let lost = count - new Set(job.bad).size;
  let endedAt = Infinity;
  const end = () => (endedAt = scheduler.now());
  const { random } = Math;
  Math.random = seeded(-seed);
  try {
    source.pipe(work).subscribe({
      next: ({ status }) => (lost -= +(status === 'fulfilled')),
      error: end,
      complete: end,
    });
    scheduler.flush();
  } finally {
    Math.random = random;
  }
  return { way, lost, endedAt, isStalled: endedAt >= GIVE_UP_MS };
}
