import { firstValueFrom, from, lastValueFrom, toArray } from 'rxjs';
import { inMockTime, now, sleep } from '../support/mock-time';
import { runSection, section } from '../support/samples';

export const PAGE = 'docs/migration.md';

/** Two at a time, `c` ends while `a` still runs, and no two end together. */
const DURATIONS = { a: 70, b: 20, c: 10, d: 30, e: 50 };
export const items = Object.keys(DURATIONS);

/** What `use(task)` starts and gives, and when, if the task fails for the item `failing`. */
export async function trace(use, failing?: string) {
  const starts: string[] = [];
  const task = async (item) => {
    starts.push(`${item}@${now()}`);
    await sleep(DURATIONS[item]);
    if (item === failing) throw new Error(`no ${item}`);
    return item.toUpperCase();
  };
  const { value, error, at } = await inMockTime(() => use(task));
  return { starts: starts.join(' '), result: error ? `throws ${error.message}` : value, at };
}

/** The items through `operators`, as a promise of all that comes out, or of the last of it. */
export const all = (...operators) => last(...operators, toArray());
export const last = (...operators) => lastValueFrom(from(items).pipe(...operators));

/** Each promise's value, or the message of its error. */
export const settle = (promises) => Promise.all(promises.map((p) => p.catch(messageOf)));
export const messageOf = (error) => error.message;
export const shown = ({ status, value, reason }) =>
  status === 'fulfilled' ? value : reason.message;

/** Hands every item's task to `add`, as one does with a queue. */
export const addAll = (task, add) => settle(items.map((item) => add(() => task(item), item)));
export const stateOf = (queue) => firstValueFrom(queue.state$);

/** Gives `label` in place of an error that each library words in its own way. */
export const rename = (Kind, label) => (error) =>
  Promise.reject(error instanceof Kind ? new Error(label) : error);

export function abortAt(ms: number) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new Error('enough')), ms);
  return controller.signal;
}

/** What the samples in a library's section of the page declare. */
export const samplesOf = (library: string, given?) => runSection(PAGE, library, given);

/**
 * Defines a spec for each row of a library's table. A row has `ours`, and either `theirs`, which
 * must start the same tasks at the same times and give the same result, or else what is `expected`
 * when no item fails and when `c` does.
 */
export function migrationFrom(library: string, rows, failures = ['c', 'e']) {
  describe(`migrating from ${library}:`, () => {
    for (const [row, { theirs, ours, expected }] of Object.entries(rows)) {
      it(
        row,
        async () => {
          const traces = [];
          for (const failing of [undefined, ...(theirs ? failures : ['c'])]) {
            const wanted = theirs ? await trace(theirs, failing) : expected[traces.length];
            traces.push(await trace(ours, failing));
            expect(traces.at(-1))
              .withContext(`when ${failing ?? 'nothing'} fails`)
              .toEqual(wanted);
          }
          // Two sides that hang, or that hide the failure, would be equal too.
          expect(traces.map(({ at }) => at)).not.toContain(undefined);
          expect(new Set(traces.map((each) => JSON.stringify(each))).size).toBeGreaterThan(1);
        },
        30_000,
      );
    }

    it('every row of the page has a spec', () => {
      const text = section(PAGE, library).replaceAll('`', '');
      const documented = [...text.matchAll(/^\| (.+?) +\|/gm)].slice(2).map(([, row]) => row);
      expect(documented).toEqual(Object.keys(rows));
      expect(text.includes('not run beside')).toBe(Object.values(rows).some((row) => !row.theirs));
    });
  });
}
