const { execFileSync } = require('node:child_process');
const { mkdirSync, mkdtempSync, realpathSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { name, version, devDependencies } = require('../../package.json');

const TOOLS = [
  'rxjs',
  'ix',
  'typescript',
  'ts-node',
  'tsx',
  'esbuild',
  'jest',
  'ts-jest',
  '@types/jest',
  '@types/node',
];

/** Packs the library, and installs it beside each set of tools. The tests' projects go inside these folders. */
module.exports = async function install() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'forkjoin-rx-')));
  process.env.INTEGRATION_ROOT = root;
  const npm = (cwd, ...args) => execFileSync('npm', args, { cwd, stdio: 'pipe' });
  npm(join(__dirname, '../..'), 'pack', '--ignore-scripts', '--pack-destination', root);
  const library = join(root, `${name}-${version}.tgz`);
  const folders = {
    tools: [library, ...TOOLS.map((tool) => `${tool}@${devDependencies[tool]}`)],
    // Vite 8 compiles with rolldown, and Vite 7 with esbuild. Neither needs typescript. vitest 5 needs Node 22.
    'vitest-4': [library, 'rxjs@7', 'vitest@4', 'vite@8'],
    'vitest-3': [library, 'rxjs@7', 'vitest@3', 'vite@7'],
    bare: [library],
    newest: ['node@latest'],
  };
  for (const [folder, packages] of Object.entries(folders)) {
    mkdirSync(join(root, folder));
    writeFileSync(join(root, folder, 'package.json'), '{ "private": true }');
    npm(join(root, folder), 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
  }
};
