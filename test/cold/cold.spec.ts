// An engine can treat the first few calls of a function unlike the rest, and a retry would hide that.
// So each program here has a new process or page, and loads the package as a user installs it.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withTarball } from '../package/projects';
import { blocksOf, section } from '../support/samples';
import { serve } from '../support/server';
import { runtimes, type Runtime } from './runtimes';
import { spellings, ways } from './ways.mjs';

describe('the first call of the packed package', () => {
  const { tarball, project } = withTarball();
  let folder: string;
  let server;
  let programs = 0;
  let example: { code: string; output: string[] };

  beforeAll(async () => {
    folder = project('cold', tarball(), 'rxjs@7');
    cpSync('test/cold/ways.mjs', join(folder, 'ways.mjs'));
    const text = section(join(folder, 'node_modules/rxjs-bulk/README.md'), 'A first example');
    example = {
      code: blocksOf(text, 'js')[0],
      output: blocksOf(text, 'text')[0].trimEnd().split('\n'),
    };
    server = await serve(({ url }, response) =>
      response.writeHead(200, { 'access-control-allow-origin': '*' }).end(url.slice(1)),
    );
  });

  afterAll(() => server.stop());

  /** A program that calls one export of `ways.mjs`. */
  const calling = (name: string, ...args) => `
    import * as bulk from 'rxjs-bulk';
    import { ${name} } from './ways.mjs';
    ${name}(bulk, ...${JSON.stringify(args)});`;

  for (const [name, start] of Object.entries(runtimes)) {
    describe(`on ${name}`, () => {
      let runtime: Runtime;
      beforeAll(async () => (runtime = await start()));
      afterAll(() => runtime?.close?.());

      async function expectOutput(program: string, lines: string[], context = '') {
        const file = join(folder, `first-${programs++}.mjs`);
        writeFileSync(file, program);
        expect(await runtime.linesOf(file, lines.length))
          .withContext(context)
          .toEqual(lines);
      }

      it("prints what the README's first example shows", () =>
        expectOutput(example.code, example.output));

      it('fulfils every item of that example with a real fetch and no retry', () => {
        const getUser = `async function getUser(id, { signal }) {
          const response = await fetch('${server.url}/' + id, { signal });
          return { name: 'User ' + (await response.text()) };
        }`;
        const program = example.code
          .replace(/^async function getUser.*?^}/ms, getUser)
          .replace(/, retry: \d+/, '');
        expect(program).not.toContain('retry');
        const lines = [1, 2, 3, 4].map((id) => `${id} fulfilled on attempt 1: User ${id}`);
        return expectOutput(program, lines);
      });

      const inEachSpelling = (programFor, line: string) =>
        Promise.all(
          Object.keys(spellings).map((spelling) =>
            expectOutput(programFor(spelling), [line], `with ${spelling}`),
          ),
        );

      for (const way of Object.keys(ways)) {
        it(`fetches through ${way}`, () => {
          const urls = ['a', 'b', 'c'].map((path) => `${server.url}/${path}`);
          return inEachSpelling((spelling) => calling('fetchAll', way, spelling, urls), 'a,b,c');
        });
      }

      it('cancels a request', () =>
        inEachSpelling((spelling) => calling('cancelOne', spelling, server.url), 'AbortError'));
    });
  }
});
