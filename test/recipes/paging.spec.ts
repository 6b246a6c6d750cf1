import { of } from 'rxjs';
import { pagedBatch } from '../../src';
import { inMockTime } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { blocksOf, run, section } from '../support/samples';
import { serve } from '../support/server';
import { idsOf, queryOf, slow, withGetJson } from './stand-ins';

const load = async (title, given, block = 0) =>
  run(blocksOf(section('docs/recipes.md', title))[block], await withGetJson(given));
const between = (first, last) => upTo(last + 1).slice(first);

describe('the recipe for paging by token', () => {
  it('gets past an empty page, a failed fetch and a token that needs escaping', async () => {
    const pages = {
      '': { users: [{ id: 0 }, { id: 1 }], nextToken: 'a+b=' },
      'a+b=': { users: [], nextToken: 'c' },
      c: { users: [{ id: 2 }], nextToken: null },
    };
    using server = await serve((request, response) => {
      if (server.seen.total === 2) response.writeHead(502).end();
      else response.end(JSON.stringify(pages[queryOf(request.url).get('token')]));
    });
    const given = { apiUrl: server.url, saveUser: ({ id }) => id };
    const { saved$ } = await load('How do I page by token?', given);
    expect((await collect(saved$)).map(({ value }) => value)).toEqual([0, 1, 2]);
    expect(server.seen.total).toBe(4);
  }, 30_000);
});

describe('the recipe for paging by number', () => {
  const TITLE = 'How do I page by number?';
  const pageOf = (url) => Number(queryOf(url).get('page'));

  describe('with a count', () => {
    /** Each page has one user, whose id is its number. Past the end, the last page comes again. */
    function serverOf(countAt) {
      return slow(
        (url) => (pageOf(url) === 2 ? 200 : 100),
        (url, call) => {
          const pageCount = countAt(call);
          const id = Math.min(pageOf(url), pageCount);
          return Response.json({ users: id ? [{ id }] : [], pageCount });
        },
      );
    }

    async function read(first, fetch) {
      const { usersFrom } = await load(TITLE, { apiUrl: '', fetch });
      return idsOf((await inMockTime(() => collect(usersFrom(first)))).value);
    }

    it('fetches each page once, four at a time, and keeps their order', async () => {
      for (const count of [7, 1, 0]) {
        const fetch = serverOf(() => count);
        expect(await read(1, fetch)).toEqual(between(1, count));
        expect([fetch.calls.length, fetch.peak]).toEqual(count > 1 ? [7, 4] : [1, 1]);
      }
    });

    it('reads to the end when it is resumed from page 4 of 10', async () => {
      const fetch = serverOf(() => 10);
      expect([await read(4, fetch), fetch.peak]).toEqual([between(4, 10), 4]);
    });

    it('follows a count that grows from 5 to 7', async () => {
      const fetch = serverOf((call) => (call === 1 ? 5 : 7));
      expect(await read(1, fetch)).toEqual(between(1, 7));
    });

    it('repeats nothing when the count falls from 7 to 3', async () => {
      for (const fallsAt of [2, 4]) {
        const fetch = serverOf((call) => (call < fallsAt ? 7 : 3));
        expect(await read(1, fetch)).toEqual(between(1, 3));
      }
    });

    it('gives pagedBatch a checkpoint after every page but the last', async () => {
      const { fetchPage } = await load(TITLE, { apiUrl: '', fetch: serverOf(() => 6) });
      const checkpoints = [];
      const options = { prefetch: 4, onPage: ({ next }) => checkpoints.push(next) };
      await inMockTime(() => collect(of(4).pipe(pagedBatch(fetchPage, String, options))));
      expect(checkpoints).toEqual([5, 6, undefined]);
    });
  });

  describe('without a count', () => {
    const pages = [[0, 1], [2, 3], [4]].map((ids) => ids.map((id) => ({ id })));

    for (const [name, pastTheEnd] of Object.entries({ nothing: [], 'its last page': pages[2] })) {
      it(`ends on a server that answers past the end with ${name}`, async () => {
        const fetch = slow(10, (url) => Response.json(pages[pageOf(url) - 1] ?? pastTheEnd));
        const { usersFrom } = await load(TITLE, { apiUrl: '', fetch }, 1);
        const read = async (first) => (await inMockTime(() => collect(usersFrom(first)))).value;
        expect([idsOf(await read(1)), fetch.calls.length]).toEqual([upTo(5), 4]);
        expect(idsOf(await read(2))).toEqual([2, 3, 4]);
      });
    }
  });
});

describe('the recipe for the Link header', () => {
  async function read(handle) {
    using server = await serve(handle);
    const { users$ } = await load('How do I page by the Link header?', { apiUrl: server.url });
    return idsOf(await collect(users$));
  }

  const headers = {
    '</users?page=9>; rel="last", </users?page=1&sort=a,b>; rel="next"': [0, 1],
    '</users>; rel="prev", </users?page=1>; title="more"; rel=next': [0, 1],
    '</users?page=1>; rel="last next"': [0, 1],
    '</users?page=1>; rel="Next"': [0, 1],
    '</users?page=9>; rel="next-archive"': [0],
    '</users?page=9>; rel="next-archive", </users?page=1>; rel="next"': [0, 1],
    '</users?page=9>; title="rel=next"; rel="help"': [0],
  };
  for (const [link, expected] of Object.entries(headers)) {
    it(`reads ${link}`, async () => {
      const ids = await read((request, response) => {
        const id = Number(queryOf(request.url).get('page'));
        response.writeHead(200, id === 0 ? { link } : {}).end(JSON.stringify([{ id }]));
      });
      expect(ids).toEqual(expected);
    }, 30_000);
  }

  it('resolves a relative link against the address that a redirect led to', async () => {
    const replies = {
      '/users': [301, { location: '/v2/users' }],
      '/v2/users': [200, { link: '<more>; rel="next"' }, [{ id: 0 }]],
      '/v2/more': [200, {}, [{ id: 1 }]],
    };
    const ids = await read((request, response) => {
      const [status, headers, body] = replies[request.url] ?? [404];
      response.writeHead(status, headers).end(JSON.stringify(body));
    });
    expect(ids).toEqual([0, 1]);
  }, 30_000);
});
