import js from '@eslint/js';
import rxjs from 'eslint-plugin-rxjs-x';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The folders of the engine. Each may import only from those before it. */
const ENGINE = ['structures', 'limits', 'attempts', 'pages', 'run'];
const FEATURES = ['operators', 'sources', 'list'];

/** Keeps imports going one way, and keeps Node and RxJS's internals out of the source. */
function mayNotImport(files, ...folders) {
  const patterns = [
    { regex: `(^|/)(${['redis', ...folders].join('|')})/`, message: 'Imports go one way.' },
    { regex: '^(?!\\.|rxjs$)', message: 'rxjs is the only dependency of the main entry.' },
  ];
  return { files, rules: { 'no-restricted-imports': ['error', { patterns }] } };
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
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  mayNotImport(['src/checks.ts', 'src/outcomes/**'], 'engine', 'queue', ...FEATURES),
  mayNotImport(['src/engine/*.ts'], ...ENGINE.slice(1), 'queue', ...FEATURES),
  ...ENGINE.map((folder, level) =>
    mayNotImport([`src/engine/${folder}/**`], ...ENGINE.slice(level + 1), 'queue', ...FEATURES),
  ),
  mayNotImport(['src/queue/**'], ...FEATURES),
  ...FEATURES.map((folder) =>
    mayNotImport([`src/${folder}/**`], ...FEATURES.filter((other) => other !== folder)),
  ),
  mayNotImport(['src/index.ts']),
);
