import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import * as rxjs from 'rxjs';
import ts from 'typescript';
import * as bulk from '../src';
import { complaintsAbout } from './support/compile';
import { run, showsItsImports } from './support/samples';

describe('the docs', () => {
  const read = (file: string) => readFileSync(file, 'utf8');
  const filesIn = (folder: string, ending: string) =>
    readdirSync(folder, { recursive: true })
      .map((name) => join(folder, String(name)))
      .filter((name) => name.endsWith(ending));
  const pages = ['README.md', ...filesIn('docs', '.md')];

  const samples = [...pages, ...filesIn('src', '.ts')].flatMap((file) => {
    const text = read(file).replace(/^ +\* ?/gm, (margin) => (file.endsWith('.ts') ? '' : margin));
    const blocks = text.matchAll(/(?:<!-- from: (\S+) -->\s+)?```(\w+)\n(.*?)```/gs);
    return [...blocks].map(([, origin, language, code]) => ({ file, origin, language, code }));
  });

  const exportsOf = (entry: string) =>
    ts
      .createSourceFile(entry, read(entry), ts.ScriptTarget.Latest)
      .statements.flatMap((statement) =>
        statement.exportClause.elements.map(({ name }) => name.text),
      );

  it('have only samples that compile', () => {
    const modules = {
      rxjs: Object.keys(rxjs),
      'rxjs-bulk': exportsOf('src/index.ts'),
      'rxjs-bulk/redis': exportsOf('src/redis/index.ts'),
    };
    const importsFor = (code: string) =>
      Object.entries(modules).map(([module, names]) => {
        const used = names.filter(
          (name) =>
            new RegExp(`(?<![\\w.])${name}\\b`).test(code) &&
            !new RegExp(`^(const|(async )?function\\*?) ${name}(?![\\w$])`, 'm').test(code),
        );
        return `import { ${used.join(', ')} } from '${module}';`;
      });

    rmSync('.cache/samples', { recursive: true, force: true });
    mkdirSync('.cache/samples', { recursive: true });
    const files = samples
      .filter(({ language, origin }) => language === 'ts' && !origin)
      .map(({ file, code }, index) => {
        const path = `.cache/samples/${file.replace(/\W/g, '-')}-${index}.ts`;
        const context = showsItsImports(code)
          ? ''
          : `${importsFor(code).join('')} import { Redis } from 'ioredis';`;
        writeFileSync(path, `${context}\n${code}`);
        return path;
      });
    const options = {
      noUnusedLocals: false,
      module: ts.ModuleKind.Preserve,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    };
    expect(files.length).toBeGreaterThan(50);
    expect(complaintsAbout([...files, 'test/types/sample-context.d.ts'], options)).toEqual([]);
  });

  it('quote the examples, which have their own checks, word for word', () => {
    const quotes = samples.filter(({ origin }) => origin);
    expect(quotes.length).toBeGreaterThan(0);
    const unindented = (text: string) => text.replace(/^ +/gm, '');
    const isTrue = ({ origin, code }) => unindented(read(origin)).includes(unindented(code));
    expect(quotes.filter((quote) => !isTrue(quote))).toEqual([]);
  });

  it('explain each name that a sample may use without declaring it', () => {
    const declared = read('test/types/sample-context.d.ts').matchAll(
      /^(?:type|declare \w+) ([\w$]+)/gm,
    );
    const explained = [...read('docs/samples.md').matchAll(/(?:`|^## )([\w$]+)/gm)].map(
      ([, name]) => name,
    );
    expect(
      [...declared].map(([, name]) => name).filter((name) => !explained.includes(name)),
    ).toEqual([]);
  });

  it('name every value that the package exports, in the reference', () => {
    const reference = read('docs/reference.md');
    expect(
      Object.keys(bulk).filter((name) => !new RegExp(`\`(new )?${name}\\b`).test(reference)),
    ).toEqual([]);
  });

  it('have a marble test that passes', async () => {
    const { code } = samples.find(({ file }) => file === join('docs', 'marble-testing.md'));
    await run(code, { it: (_name, spec) => spec() });
  });

  const linksOf = (page: string) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([link, path, anchor]) => ({
      link: `${page}: ${link}`,
      target: path ? join(dirname(page), path) : page,
      anchor,
    }));

  it('link only to files and headings that exist', () => {
    const anchorsOf = (file: string) =>
      [...read(file).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = pages
      .flatMap(linksOf)
      .filter(
        ({ target, anchor }) =>
          !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor)),
      );
    expect(broken.map(({ link }) => link)).toEqual([]);
  });

  it('have a README that links to every page, and to nothing outside the packed package', () => {
    // npm adds the README and the licence by itself.
    const packed = ['README.md', 'LICENSE', ...JSON.parse(read('package.json')).files];
    const targets = linksOf('README.md').map(({ target }) => target);
    expect(targets.filter((target) => !packed.includes(target.split(sep)[0]))).toEqual([]);
    expect(filesIn('docs', '.md').filter((page) => !targets.includes(page))).toEqual([]);
  });
});
