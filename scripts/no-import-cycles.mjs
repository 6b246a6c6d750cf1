// An ESLint rule. The published ones pass over `import type`, which ties files together just as much.
import { readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const isLocal = (specifier) => specifier.startsWith('.');
const sourceOf = (importer, specifier) =>
  resolve(dirname(importer), specifier.replace(/js$/, 'ts'));

function importsOf(file) {
  const specifiers = ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.map(({ fileName }) => fileName);
  return specifiers.filter(isLocal).map((specifier) => sourceOf(file, specifier));
}

/** The files by which `from` imports `to`, if it does. */
function pathBetween(from, to, visited) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noImportCycles = {
  create(context) {
    const { filename, cwd } = context;
    const visited = new Set();
    function check({ source }) {
      if (!source || !isLocal(source.value)) return;
      const path = pathBetween(sourceOf(filename, source.value), filename, visited);
      if (!path) return;
      const files = path.map((file) => relative(cwd, file)).join(' → ');
      context.report({ node: source, message: `This file imports itself: ${files}` });
    }
    return { ImportDeclaration: check, ExportNamedDeclaration: check, ExportAllDeclaration: check };
  },
};
