import { map, Subject, timer } from 'rxjs';
import { record } from '../../marbles/helpers';
import { inMockTime, now, sleep } from '../support/mock-time';
import { collect, upTo } from '../support/promises';
import { blocksOf, headingsOf, run, section } from '../support/samples';
import {
  httpOf,
  idsOf,
  queryOf,
  pagesOf,
  slow,
  statuses,
  times,
  usersUpTo,
  withGetJson,
} from './stand-ins';

const PAGE = 'docs/traps.md';

/** Runs a sample in mock time, and gives what `use` makes of its declarations, or the error. */
async function play(load, given, use, ...clock) {
  const { value, error, at } = await inMockTime(async () => use(await load(given)), ...clock);
  return at === undefined ? 'hangs' : (error ?? value);
}
const loaded = ({ loaded$ }) => collect(loaded$);
const saved = ({ saved$ }) => collect(saved$);

/** For each trap: what to observe, and what that is for the wrong code and for the right code. */
const traps = {
  'fetch ends at the headers': {
    async observe(load) {
      const download = slow(50, () => '{}');
      const body = () =>
        new ReadableStream({
          async start(controller) {
            controller.enqueue(Buffer.from(await download()));
            controller.close();
          },
        });
      await play(load, { urls: upTo(40), fetch: async () => new Response(body()) }, loaded);
      return { bodiesOpen: download.peak };
    },
    wrong: { bodiesOpen: 40 },
    right: { bodiesOpen: 4 },
  },

  'fetch does not reject for a 500': {
    async observe(load) {
      const fetch = slow(10, (_, call) =>
        call > 1 ? new Response('text') : new Response('oops', { status: 500 }),
      );
      return (await play(load, { urls: ['/a'], fetch }, loaded))[0].value;
    },
    wrong: 'oops',
    right: 'text',
  },

  'A promise has already started': {
    async observe(load) {
      const getUser = slow(10);
      await play(load, { ids: upTo(10), getUser }, loaded);
      return getUser.peak;
    },
    wrong: 10,
    right: 4,
  },

  'Progress stays at 0': {
    observe: (load) =>
      play(
        load,
        { files: upTo(10), upload: slow((file) => (file ? 10 : 500)) },
        async ({ progress$ }) => {
          const { values } = record(progress$);
          await sleep(400);
          return values.at(-1).fraction;
        },
      ),
    wrong: 0,
    right: 0.9,
  },

  'Retries multiply': {
    async observe(load) {
      const getUser = slow(0, () => Promise.reject({ status: 500 }));
      await play(load, { ids: [1], getUser }, loaded, 20_000, 250);
      return getUser.calls.length;
    },
    wrong: 16,
    right: 4,
  },

  'One queue is used twice': {
    async observe(load) {
      const outcomes = await play(load, { ids: upTo(20), getUser: slow(10) }, loaded);
      return outcomes.find(({ reason }) => reason)?.reason.message ?? outcomes.length;
    },
    wrong: jasmine.stringMatching(/queue/),
    right: 20,
  },

  'A long Retry-After fails the items': {
    async observe(load) {
      const fetch = slow(0, () =>
        now() < 300_000
          ? new Response(null, { status: 429, headers: { 'retry-after': '300' } })
          : Response.json(1),
      );
      return statuses(await play(load, { urls: upTo(6), fetch }, loaded, 400_000, 1_000));
    },
    wrong: times(6, 'rejected'),
    right: times(6, 'fulfilled'),
  },

  'Items that always time out hold the job': {
    async observe(load) {
      const fetch = async (url) => (url < 4 ? Response.json(1) : new Promise(() => undefined));
      const use = async (sample) => [statuses(await loaded(sample)), now() > 600_000];
      return play(load, { urls: upTo(6), fetch }, use, 700_000, 1_000);
    },
    wrong: [[...times(4, 'fulfilled'), ...times(2, 'TaskTimeoutError')], true],
    right: [[...times(4, 'fulfilled'), ...times(2, 'TaskTimeoutError')], false],
  },

  'A stop ends a long-lived source for good': {
    async observe(load) {
      const [stop$, saveUser] = [new Subject<void>(), slow(10)];
      await play(load, { stop$, saveUser }, async ({ requests$, saved$ }) => {
        saved$.subscribe();
        requests$.next(upTo(6));
        stop$.next();
        await sleep(100);
        requests$.next(['later']);
      });
      return saveUser.calls.map(({ item }) => item);
    },
    wrong: [0, 1, 2, 3],
    right: [0, 1, 2, 3, 'later'],
  },

  'A BehaviorSubject as stopOn stops at once': {
    async observe(load) {
      const getUser = slow(20);
      await play(load, { ids: upTo(20), getUser }, (sample) => {
        setTimeout(() => sample.isStopped$.next(true), 30);
        return loaded(sample);
      });
      return getUser.calls.length;
    },
    wrong: 0,
    right: 8,
  },

  'A task never completes': {
    observe: (load) =>
      play(load, { users: usersUpTo(6), http: httpOf(slow(10)) }, (sample) =>
        saved(sample).then(statuses),
      ),
    wrong: 'hangs',
    right: times(6, 'fulfilled'),
  },

  'takeUntil inside a task does not stop the job': {
    async observe(load) {
      const [stop$, post] = [new Subject<void>(), slow(20)];
      const outcomes = await play(
        load,
        { users: usersUpTo(6), http: httpOf(post), stop$ },
        (sample) => {
          setTimeout(() => stop$.next(), 10);
          return saved(sample);
        },
      );
      return [post.calls.length, statuses(outcomes)];
    },
    wrong: [6, [...times(4, 'EmptyError'), ...times(2, 'fulfilled')]],
    right: [4, []],
  },

  'A generator object can be read only once': {
    observe: (load) =>
      play(
        load,
        { ids: upTo(3), getUser: slow(10, (id, call) => (call > 1 ? id : Promise.reject('no'))) },
        loaded,
      ),
    wrong: jasmine.objectContaining({ message: jasmine.stringContaining('cannot be read again') }),
    right: [0, 1, 2],
  },

  'Pages behind switchMap are not held back': {
    async observe(load) {
      const fetchUsers = pagesOf(200, 10);
      await play(
        load,
        { offset$: timer(10).pipe(map(() => 0)), fetchUsers, saveUser: slow(5_000) },
        saved,
      );
      return fetchUsers.calls.length;
    },
    wrong: 20,
    right: 1,
  },

  'A lookup answers in its own order': {
    async observe(load) {
      const get = async (url) =>
        queryOf(url)
          .get('ids')
          .split(',')
          .sort()
          .map((id) => ({ id: +id }));
      const outcomes = await play(load, { ids: [3, 1, 2], http: { get } }, loaded);
      return outcomes.map(({ value }) => value.id);
    },
    wrong: [1, 2, 3],
    right: [3, 1, 2],
  },

  'Deleting rows shifts the pages': {
    async observe(load) {
      let rows = usersUpTo(100);
      const fetchUsers = (offset) => ({
        items: rows.slice(offset, offset + 10),
        next: offset + 10 < rows.length && offset + 10,
      });
      const deleteUser = slow(10, (user) => (rows = rows.filter((row) => row !== user)));
      const outcomes = await play(load, { fetchUsers, deleteUser }, (sample) =>
        collect(sample.deleted$),
      );
      return { left: rows.length, outcomes: statuses(outcomes) };
    },
    wrong: { left: 50, outcomes: times(50, 'fulfilled') },
    right: { left: 0, outcomes: times(100, 'fulfilled') },
  },

  'Retrying a scroll skips a page': {
    async observe(load) {
      let place = 0;
      const fetch = slow(10, (url, call) => {
        const after = queryOf(url).get('after');
        const start = after ? Number(after) + 1 : place;
        const users = usersUpTo(6).slice(start, (place = start + 2));
        if (call === 2) throw new TypeError('fetch failed');
        return Response.json(after ? users : { users, scrollId: 'scroll' });
      });
      return idsOf(await play(load, { apiUrl: '', fetch }, ({ users$ }) => collect(users$)));
    },
    wrong: [0, 1, 4, 5],
    right: upTo(6),
  },
};

describe('the trap', () => {
  for (const [title, trap] of Object.entries(traps)) {
    for (const [index, side] of ['wrong', 'right'].entries()) {
      it(`"${title}" behaves as the page says, with the ${side} code`, async () => {
        const code = blocksOf(section(PAGE, title))[index];
        expect(code.toLowerCase()).toMatch(`^// ${side}`);
        const load = async (given) => run(code, await withGetJson(given));
        expect(await trap.observe(load)).toEqual(trap[side]);
      }, 30_000);
    }
  }

  it('of every heading is run here, or is quoted from the Angular example, which runs it', () => {
    const isQuoted = (title) =>
      section(PAGE, title).includes('from: examples/angular/src/recipes/');
    expect(headingsOf(PAGE).filter((title) => !isQuoted(title))).toEqual(Object.keys(traps));
  });
});
