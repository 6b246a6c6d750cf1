import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { concat, interval, NEVER, take } from 'rxjs';
import { record } from '../../marbles/helpers';
import { pull } from '../../src';
import { inMockTime, now } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { runSection } from '../support/samples';
import { serve } from '../support/server';
import { httpOf, idsOf, pagesOf, slow, statuses, times, usersUpTo, withGetJson } from './stand-ins';

const PAGE = 'docs/recipes.md';

/** Each is given a function that runs the recipe's own code, with stand-ins for its shared names. */
const recipes = {
  async 'How do I load a page on demand?'(load) {
    const fetchUsers = pagesOf(5, 2);
    const { users$, more$ } = await load({ fetchUsers });
    const { value, at } = await inMockTime(
      () => {
        for (const ms of [200, 205, 500]) setTimeout(() => more$.next(), ms);
        return collect(users$);
      },
      600,
      5,
    );
    expect(fetchUsers.calls.map(({ at }) => at)).toEqual([0, 200, 500]);
    expect([idsOf(value), at]).toEqual([upTo(5), 510]);
  },

  async 'How do I resume after a crash?'(load) {
    const folder = mkdtempSync(join(tmpdir(), 'rxjs-bulk-'));
    const file = join(folder, 'checkpoint.json');
    const saved = [];
    const copy = async (broken?) => {
      const saveUser = ({ id }) =>
        id === broken ? Promise.reject({ status: 400 }) : saved.push(id);
      return (await load({ fetchUsers: pagesOf(7, 2), saveUser })).copyUsers(file);
    };
    try {
      await expectAsync(copy(5)).toBeRejected();
      expect(readFileSync(file, 'utf8')).toBe('4');
      expect((await copy()).fulfilled).toBe(3);
      expect([saved, existsSync(file)]).toEqual([[0, 1, 2, 3, 4, 4, 5, 6], false]);
    } finally {
      rmSync(folder, { recursive: true });
    }
  },

  async 'How do I keep two rate limits at once?'(load) {
    const getUser = slow(100);
    const { loaded$ } = await load({ ids: upTo(110), getUser });
    await inMockTime(() => collect(loaded$), 61_000, 100);
    const startsBefore = (ms) => getUser.calls.filter(({ at }) => at < ms).length;
    expect([1_000, 2_000, 60_000, 61_000].map(startsBefore)).toEqual([10, 20, 100, 110]);
  },

  async 'How do I use a bulk endpoint?'(load) {
    const batches = [];
    using server = await serve(async (request, response) => {
      expect(request.headers['content-type']).toBe('application/json');
      const batch = idsOf(await json(request));
      batches.push(batch);
      const statusOf = (id) => (id === 3 ? 422 : id === 7 && batch.length > 1 ? 500 : 201);
      response.end(JSON.stringify(batch.map((id) => ({ status: statusOf(id), message: 'no' }))));
    });
    const { saved$ } = await load({ apiUrl: server.url, users: usersUpTo(150) });
    const outcomes = await collect(saved$);
    expect(batches).toEqual(jasmine.arrayWithExactContents([upTo(100), upTo(150).slice(100), [7]]));
    expect(outcomes.map(({ value, reason }) => value ?? reason.status)).toEqual(
      times(150, 201).with(3, 422),
    );
  },

  async 'How do I crawl, when a task finds more work?'(load) {
    const linksOf = (n) =>
      [0, n, 3 * n + 1, 3 * n + 2, 3 * n + 3].filter((to) => to < 30).map(String);
    const fetch = slow(10, (url) =>
      url === '20' ? new Response(null, { status: 404 }) : Response.json({ links: linksOf(+url) }),
    );
    const { crawl } = await load({ fetch });
    const pages$ = crawl('0');
    for (const subscriptions of [1, 2]) {
      const { value } = await inMockTime(() => collect(pages$));
      expect(value.map(({ item }) => +item)).toEqual(jasmine.arrayWithExactContents(upTo(30)));
      expect([fetch.calls.length, fetch.peak]).toEqual([30 * subscriptions, 4]);
    }
  },

  async 'How do I outlast an outage?'(load) {
    const isDown = () => now() > 1_000 && now() < 900_000;
    const saveUser = slow(500, () => isDown() && Promise.reject({ status: 503 }));
    const { saved$, isServerDown$ } = await load({ users: usersUpTo(60), saveUser });
    const shown = record(isServerDown$).values;
    const { value } = await inMockTime(() => collect(saved$), 960_000, 500);
    expect(statuses(value)).toEqual(times(60, 'fulfilled'));
    expect(saveUser.calls.length).toBeLessThan(120);
    expect([shown[0], shown.includes(true), shown.at(-1)]).toEqual([false, true, false]);
  },

  async 'How do I give the whole job a deadline?'(load) {
    // Node's own runs on a timer that the mock clock does not reach.
    function timeout(ms) {
      const controller = new AbortController();
      setTimeout(() => controller.abort('late'), ms);
      return controller.signal;
    }
    const getUser = slow((id) => (id === 0 ? 35_000 : 20_000));
    const { gentle$, strict$ } = await load({ ids: upTo(13), getUser, AbortSignal: { timeout } });

    const gentle = await inMockTime(() => collect(gentle$), 60_000, 5_000);
    expect(statuses(gentle.value)).toEqual([
      ...times(11, 'fulfilled'),
      ...times(2, 'SkippedError'),
    ]);
    expect(gentle.at).toBe(40_000);

    const emitted = [];
    const strict = await inMockTime(
      () => strict$.forEach(({ item }) => emitted.push(item)),
      60_000,
      5_000,
    );
    expect([emitted, strict]).toEqual([[1, 2, 3, 4, 5], { error: 'late', at: 30_000 }]);

    const lazy = await load({ ids: upTo(13), getUser, from: pull });
    const cutShort = await inMockTime(() => collect(lazy.gentle$), 60_000, 5_000);
    expect(statuses(cutShort.value)).toEqual(times(11, 'fulfilled'));
  },

  async 'How do I notice a stalled upload?'(load) {
    const starts = [];
    const events = (count) => interval(10_000).pipe(take(count));
    const http = httpOf((file) => {
      starts.push([file, Math.floor(now() / 1_000)]);
      return file === 'stalls' && now() === 0 ? concat(events(1), NEVER) : events(5);
    });
    const { uploaded$ } = await load({ files: ['long', 'stalls'], http });
    const { value } = await inMockTime(() => collect(uploaded$), 80_000, 250);
    expect(starts).toEqual([
      ['long', 0],
      ['stalls', 0],
      ['stalls', 25],
    ]);
    expect([statuses(value), http.open]).toEqual([times(2, 'fulfilled'), 0]);
  },

  async 'How do I fail fast, and restart without overlap?'(load) {
    const saveUser = slow(
      ({ id }) => (id === 1 ? 1_000 : 8_000),
      (_user, call) => call === 2 && Promise.reject('no'),
    );
    const { done$, unsaved } = await load({ users: usersUpTo(6), saveUser });
    const { at } = await inMockTime(() => collect(done$), 30_000, 1_000);
    expect(saveUser.calls.map(({ item, at }) => `${item.id}@${at / 1_000}`).join(' ')).toBe(
      '0@0 1@0 2@0 3@0 1@13 4@13 5@13',
    );
    expect([unsaved.size, at]).toEqual([0, 21_000]);
  },
};

describe('the recipe', () => {
  for (const [question, check] of Object.entries(recipes)) {
    const load = async (given) => runSection(PAGE, question, await withGetJson(given));
    it(question, () => check(load), 30_000);
  }
});
