import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { headingsOf, section } from '../support/samples';
import { PAGE } from './side-by-side';

describe('the migration page', () => {
  it('has a spec file for each of its tables', () => {
    const tested = readdirSync(__dirname).flatMap(
      (file) =>
        readFileSync(join(__dirname, file), 'utf8').match(/^migrationFrom\(\s*'(.+?)'/m)?.[1] ?? [],
    );
    const documented = headingsOf(PAGE).filter((title) => section(PAGE, title).includes('\n| '));
    expect(tested).toEqual(jasmine.arrayWithExactContents(documented));
  });
});
