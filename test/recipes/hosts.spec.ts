import { pull } from '../../src';
import { inMockTime } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { runSection } from '../support/samples';
import { slow, statuses, times, withGetJson } from './stand-ins';

describe('the recipe for limits on each host', () => {
  const load = async (given) =>
    runSection(
      'docs/recipes.md',
      'How do I give each host its own limits?',
      await withGetJson(given),
    );
  const urlsOf = (host, count) => upTo(count).map((n) => `http://${host}.test/${n}`);
  const startsAt = (fetch, host) =>
    fetch.calls.filter(({ item }) => item.includes(host)).map(({ at }) => at);

  const spellings = {
    'one list': async (fetch, lists) => (await load({ urls: lists.flat(), fetch })).loaded$,
    'a source for each host': async (fetch, lists) =>
      (await load({ urls: [], fetch })).loadHosts(lists),
  };

  /** When the second host gets its first request, behind 1,500 URLs of the first. */
  async function secondHostStartsAt(spell) {
    const fetch = slow(0, () => ({ ok: true, json: () => ({}) }));
    const loaded$ = await spell(fetch, [urlsOf('busy', 1_500), urlsOf('calm', 1)]);
    await inMockTime(() => loaded$.subscribe(), 101_000, 1_000);
    return startsAt(fetch, 'calm')[0];
  }

  for (const [name, spell] of Object.entries(spellings)) {
    describe(`with ${name}`, () => {
      it('keeps the limits of a host, and its Retry-After, to that host', async () => {
        const fetch = slow(100, (url, call) =>
          call === 1
            ? new Response(null, { status: 429, headers: { 'retry-after': '3' } })
            : Response.json(url),
        );
        const loaded$ = await spell(fetch, [urlsOf('busy', 6), urlsOf('calm', 6)]);
        const { value } = await inMockTime(() => collect(loaded$), 5_000, 100);
        expect(startsAt(fetch, 'calm')).toEqual([0, 0, 100, 100, 200, 1_000]);
        expect(startsAt(fetch, 'busy').slice(0, 3)).toEqual([0, 0, 3_100]);
        expect(statuses(value)).toEqual(times(12, 'fulfilled'));
      });

      it('keeps the overall limit', async () => {
        const fetch = slow(100, (url) => Response.json(url));
        const loaded$ = await spell(
          fetch,
          upTo(15).map((host) => urlsOf(`host${host}`, 3)),
        );
        const { value } = await inMockTime(() => collect(loaded$), 1_000, 100);
        expect([statuses(value), fetch.peak]).toEqual([times(45, 'fulfilled'), 20]);
      });

      it('does not hold a host behind 1,500 URLs of another', async () => {
        expect(await secondHostStartsAt(spell)).toBe(0);
      }, 30_000);
    });
  }

  it('is right that one list through pull holds that host for 100 seconds', async () => {
    const at = await secondHostStartsAt(
      async (fetch, lists) => (await load({ urls: lists.flat(), fetch, from: pull })).loaded$,
    );
    expect(Math.abs(at - 100_000)).toBeLessThanOrEqual(1_000);
  }, 30_000);

  it('reads only about 1,000 URLs ahead from the source of a host', async () => {
    let read = 0;
    async function* source() {
      while (read < 5_000) yield `http://busy.test/${read++}`;
    }
    const { loadHosts } = await load({ urls: [], fetch: slow(5_000) });
    await inMockTime(() => loadHosts([source()]).subscribe(), 100, 100);
    expect(read).toBeCloseTo(1_000, -1);
  });
});
