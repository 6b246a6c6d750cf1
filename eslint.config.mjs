import js from '@eslint/js';
import rxjs from 'eslint-plugin-rxjs-x';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { noImportCycles } from './scripts/no-import-cycles.mjs';

/** The layers of `src`. Each imports only from those before it. `engine/*` is the folder's own files. */
const LAYERS = [
  ['checks.ts'],
  ['outcomes'],
  ['engine/structures'],
  ['engine/heuristics'],
  ['engine/*'],
  ['engine/limits'],
  ['engine/attempts'],
  ['engine/adaptive', 'engine/pages'],
  ['queue'],
  ['options.ts'],
  ['engine/run'],
  ['operators', 'sources', 'list'],
  ['index.ts'],
];

const filesOf = (part) => `src/${part}${/\.ts$|\*$/.test(part) ? '' : '/**'}`;

/** Matches a relative import of a part, from anywhere outside it. */
function importOf(part) {
  if (part === 'engine/*') return '^\\.\\./(engine/)?(?!checks)[\\w-]+\\.js$';
  if (part.endsWith('.ts')) return `^(\\.\\./)+${part.replace('.ts', '\\.js')}$`;
  return `(^|/)${part.split('/').at(-1)}/`;
}

/** Keeps imports going one way, and keeps Node and RxJS's internals out of the source. */
function layerRules(part, level) {
  const forbidden = [...LAYERS.slice(level).flat(), 'redis'].filter((other) => other !== part);
  const patterns = [
    { regex: forbidden.map(importOf).join('|'), message: 'Imports go one way.' },
    { regex: '^(?!\\.|rxjs$)', message: 'rxjs is the only dependency of the main entry.' },
  ];
  return { files: [filesOf(part)], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig(
  globalIgnores(['**/dist', '**/.angular', '.cache', '.stryker-tmp', 'reports']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.jasmine } },
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_' },
      ],
    },
  },
  { files: ['**/*.cjs', '**/*.cts'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['examples/angular/browser/*'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.{ts,cts}'],
    extends: [ts.configs.recommendedTypeChecked, rxjs.configs.recommended],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  LAYERS.flatMap((parts, level) => parts.map((part) => layerRules(part, level))),
);
