const { execFile } = require('node:child_process');
const { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { name, version, devDependencies } = require('../../package.json');

const asOurs = (...names) => names.map((tool) => `${tool}@${devDependencies[tool]}`);
const COMPILING = asOurs('rxjs', 'typescript', '@types/node');
const JEST = asOurs('jest', 'ts-jest', '@types/jest');
const SWC = ['@swc/core@1', '@swc/jest@0.2'];
const WEBPACK = ['webpack@5', 'ts-loader@9', ...asOurs('unplugin')];

/** What is installed beside the library in each folder. */
const FOLDERS = {
  tools: [...COMPILING, ...JEST, ...asOurs('ix', 'ts-node', 'tsx', 'esbuild'), 'es-main@1'],
  // Vite 8 compiles with rolldown, and Vite 7 with esbuild. Neither needs typescript. vitest 5 needs Node 22.
  'vitest-4': ['rxjs@7', 'vitest@4', 'vite@8'],
  'vitest-3': ['rxjs@7', 'vitest@3', 'vite@7', ...asOurs('unplugin')],
  bundlers: [...COMPILING, ...WEBPACK, 'vite@8', 'jiti@2'],
  nest: [
    ...['cli', 'core', 'common', 'platform-express', 'testing'].map((part) => `@nestjs/${part}@12`),
    ...[...COMPILING, ...JEST, ...SWC, ...WEBPACK, 'reflect-metadata@0.2', '@swc/cli@0.8', '@rspack/core@2'],
    ...['webpack-node-externals@3', 'tsconfig-paths-webpack-plugin@4', 'fork-ts-checker-webpack-plugin@9'],
    ...['vitest@4', 'vite@8', 'unplugin-swc@2'],
  ],
  next: [...COMPILING, ...asOurs('unplugin'), 'next@16', 'react@19', 'react-dom@19', '@types/react@19'],
  runtimes: [...asOurs('rxjs', 'ix'), 'bun@1', 'deno@2'],
  bare: [],
  newest: ['node@latest', 'pnpm@10'],
};

const run = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd });

async function prepare(folder, library, packages) {
  const installed = join(folder, 'node_modules', name);
  if (existsSync(installed)) {
    rmSync(installed, { recursive: true });
    mkdirSync(installed);
    return run(installed, 'tar', '-xzf', library, '--strip-components=1');
  }
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  const quietly = ['--no-audit', '--no-fund', '--no-update-notifier', '--prefer-offline'];
  return run(folder, 'npm', 'install', ...quietly, library, ...packages);
}

/**
 * Packs the library, and installs it beside each set of tools. The tests' projects go inside these folders.
 * KEEP_INSTALLS names a folder that outlasts the run, so that the next run replaces only the library.
 */
module.exports = async function install() {
  const given = process.env.KEEP_INSTALLS ?? mkdtempSync(join(tmpdir(), 'forkjoin-rx-'));
  mkdirSync(given, { recursive: true });
  const root = (process.env.INTEGRATION_ROOT = realpathSync(given));
  await run(join(__dirname, '../..'), 'npm', 'pack', '--ignore-scripts', '--pack-destination', root);
  const library = (process.env.INTEGRATION_LIBRARY = join(root, `${name}-${version}.tgz`));
  const waiting = Object.entries(FOLDERS);
  const installer = async () => {
    for (let next; (next = waiting.shift());) await prepare(join(root, next[0]), library, next[1]);
  };
  await Promise.all([installer(), installer()]);
};
