import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as rxjs from 'rxjs';
import ts from 'typescript';
import { complaintsAbout } from './support/compile';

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
        const used = names.filter((name) =>
          new RegExp(`(?<![\\w.]|const )${name}[\\s(<,).;]`).test(code),
        );
        return `import { ${used.join(', ')} } from '${module}';`;
      });

    rmSync('.cache/samples', { recursive: true, force: true });
    mkdirSync('.cache/samples', { recursive: true });
    const files = samples
      .filter(({ language, origin }) => language === 'ts' && !origin)
      .map(({ file, code }, index) => {
        const path = `.cache/samples/${file.replace(/\W/g, '-')}-${index}.ts`;
        // A sample that shows imports must show them all.
        const context = code.startsWith('import')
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
    expect(quotes.filter(({ origin, code }) => !read(origin).includes(code))).toEqual([]);
  });

  it('have a marble test that passes', () => {
    const { code } = samples.find(({ file }) => file === join('docs', 'marble-testing.md'));
    const { outputText } = ts.transpileModule(code, {
      compilerOptions: { module: ts.ModuleKind.CommonJS },
    });
    const load = (name: string) => module.require(name === 'rxjs-bulk' ? '../src' : name);
    new Function('require', 'exports', 'it', outputText)(load, {}, (_name, spec) => spec());
  });

  it('link only to files and headings that exist', () => {
    const anchorsOf = (file: string) =>
      [...read(file).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = pages.flatMap((page) =>
      [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)]
        .filter(([, path, anchor]) => {
          const target = path ? join(dirname(page), path) : page;
          return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
        })
        .map(([link]) => `${page}: ${link}`),
    );
    expect(broken).toEqual([]);
  });
});
