import { readFileSync } from 'node:fs';
import * as rxjs from 'rxjs';
import ts from 'typescript';
import * as bulk from '../../src';

/** The text of a page from a heading up to the next heading. */
export function section(page: string, heading: string) {
  const found = readFileSync(page, 'utf8')
    .split(/^#+ /m)
    .find((text) => text.startsWith(`${heading}\n`));
  if (!found) throw new Error(`${page} has no heading "${heading}"`);
  return found;
}

export const headingsOf = (page: string) =>
  [...readFileSync(page, 'utf8').matchAll(/^##+ (.+)/gm)].map(([, heading]) => heading);

export const blocksOf = (text: string, language = 'ts') =>
  [...text.matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter((block) => block[1] === language)
    .map((block) => block[2]);

/** A sample that imports from rxjs or this package must import all that it uses. */
export const showsItsImports = (code: string) => /^import [^;]* from 'rxjs/m.test(code);

const AsyncFunction = (async () => undefined).constructor;
const load = (name: string) => (name === 'rxjs-bulk' ? bulk : module.require(name));

/** Runs a sample with the names in `given`, and resolves to all that it declares. */
export function run(code: string, given = {}) {
  const declared = ts
    .createSourceFile('sample.ts', code, ts.ScriptTarget.Latest)
    .statements.flatMap((statement) => statement.declarationList?.declarations ?? [statement])
    .filter((node) => ts.isVariableDeclaration(node) || ts.isFunctionDeclaration(node))
    .flatMap(({ name }) => name.elements?.map((element) => element.name.text) ?? [name.text]);
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
  });
  const library = showsItsImports(code) ? {} : { ...rxjs, ...bulk };
  const scope = { ...library, require: load, exports: {}, ...given };
  // The block lets a sample declare a name that is in scope already.
  const body = `{ ${outputText}\n return { ${declared.join()} }; }`;
  return AsyncFunction(...Object.keys(scope), body)(...Object.values(scope));
}

/** Runs the samples under a heading as one program. */
export const runSection = (page: string, heading: string, given = {}) =>
  run(blocksOf(section(page, heading)).join('\n'), given);
