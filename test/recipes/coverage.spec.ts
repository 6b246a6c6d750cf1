import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { headingsOf, section } from '../support/samples';

const PAGE = 'docs/recipes.md';

describe('every recipe', () => {
  it('is named by a spec, or is quoted from the Angular example, which runs it', () => {
    const specs = ['test/recipes', 'test/clients']
      .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
      .filter((file) => file.endsWith('.spec.ts'))
      .map((file) => readFileSync(file, 'utf8'))
      .join();
    const isRun = (title) =>
      specs.includes(title) || section(PAGE, title).includes('from: examples/angular/src/');
    expect(headingsOf(PAGE).filter((title) => !isRun(title))).toEqual([]);
  });
});
