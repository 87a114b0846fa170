const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');
const noImportCycles = require('./tools/no-import-cycles');

/** Top to bottom: a folder imports only from the rows below its own. */
const LAYERS = [
  ['rxjs', 'ix', 'bullmq'],
  ['web', 'browser'],
  ['worker'],
  ['parallel'],
  ['pool', 'direct'],
  ['flow'],
  ['channel'],
  ['protocol'],
  ['task'],
  ['codec'],
  ['memory'],
  ['platform'],
];
const PEERS = LAYERS[0];

function layerRule(folder, row) {
  const forbidden = LAYERS.slice(0, row + 1)
    .flat()
    .filter((other) => other !== folder);
  // It is above those only because pipelines are.
  if (folder === 'worker') forbidden.push('pool', 'direct');
  const patterns = [
    {
      regex: `^(\\.\\./)+(${[...forbidden, 'index'].join('|')})(/|$)`,
      message: 'Imports point only downward.',
    },
    {
      regex: `^(${PEERS.filter((peer) => peer !== folder).join('|')})(/|$)`,
      message: 'Only its adapter imports a peer.',
    },
  ];
  if (folder !== 'platform' && folder !== 'bullmq') {
    patterns.push({ regex: '^node:', message: 'Node is reached through src/platform.' });
  }
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

module.exports = defineConfig(
  { ignores: ['dist', 'docs/api', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    plugins: { local: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: {
      'local/no-import-cycles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // Whatever a task or a signal throws is passed on unchanged, error or not.
      '@typescript-eslint/only-throw-error': 'off',
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/memory/atomics.ts'],
    rules: {
      'no-restricted-globals': ['error', { name: 'Atomics', message: 'Use src/memory/atomics.ts.' }],
    },
  },
  // It runs in a bundler, and must not load the library there.
  {
    files: ['src/plugin/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^\\.\\./(?!platform/)' }] }] },
  },
  LAYERS.flatMap((folders, row) => folders.map((folder) => layerRule(folder, row))),
);
