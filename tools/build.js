/*
 * Bundles src into dist; tsc adds the declarations. Loading a file for each module, in the caller and again in
 * every worker, would be most of a pool's start-up time.
 *
 *   dist/core/index.js     every module that is not an entry's own, so that there is one copy of each
 *   dist/<entry>.js        an entry's own modules; it takes the rest from the core
 *   dist/worker/text.js    the worker and the core as a string, for programs whose bundler inlines the library
 */
const { mkdirSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join, relative, resolve, sep } = require('node:path');
const esbuild = require('esbuild');
const { name, version } = require('../package.json');

const ROOT = dirname(__dirname);
const SOURCE = join(ROOT, 'src');
const OUTPUT = join(ROOT, 'dist');
const ADAPTERS = ['rxjs', 'ix', 'bullmq'];
const ENTRIES = ['index', 'worker/main', ...ADAPTERS.map((adapter) => `${adapter}/index`)];
/** Node loads these on a thread that needs nothing else. */
const HOOKS = 'platform/loading/typescript/import-hooks';

const COMMON = {
  absWorkingDir: ROOT,
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  sourcemap: true,
  // The package ships src.
  sourcesContent: false,
  write: false,
};

/** Points an entry's imports of core modules at the core's bundle, and adds those modules to `used`. */
function takeFromCore(entry, used) {
  const core = `${entry.includes('/') ? '..' : '.'}/core/index.js`;
  return {
    name: 'take-from-core',
    setup(build) {
      build.onResolve({ filter: /^\./ }, ({ path, resolveDir, kind }) => {
        const target = relative(SOURCE, resolve(resolveDir, path)).split(sep);
        if (kind === 'entry-point' || ADAPTERS.includes(target[0])) return undefined;
        used.add(`./${target.join('/')}`);
        return { path: core, external: true };
      });
    },
  };
}

/** The core has one namespace, and `export *` would silently drop a name that two modules share. */
async function checkNamesDiffer(modules) {
  const entryPoints = modules.map((module) => join(SOURCE, `${module}.ts`));
  const options = { entryPoints, outdir: OUTPUT, format: 'esm', metafile: true, write: false };
  const owners = new Map();
  for (const { entryPoint, exports } of Object.values((await esbuild.build(options)).metafile.outputs)) {
    for (const name of exports) {
      if (owners.has(name)) throw new Error(`${owners.get(name)} and ${entryPoint} both export ${name}.`);
      owners.set(name, entryPoint);
    }
  }
}

async function buildCore(modules) {
  await checkNamesDiffer(modules);
  const parts = modules.map((module) => `export * from '${module}';`).join('\n');
  const contents = `
    import * as core from 'parts';
    import { shareCopy } from './platform/copies';
    module.exports = shareCopy('${name}@${version}', { ...core });`;
  const provideParts = (build) => {
    build.onResolve({ filter: /^parts$/ }, () => ({ path: 'parts', namespace: 'core' }));
    build.onLoad({ filter: /./, namespace: 'core' }, () => ({ contents: parts, resolveDir: SOURCE }));
  };
  await emit('core/index', {
    stdin: { contents, resolveDir: SOURCE, sourcefile: 'core' },
    banner: { js: '"use strict";' },
    external: ['../worker/text.js'],
    logOverride: { 'commonjs-variable-in-esm': 'silent' },
    plugins: [{ name: 'parts', setup: provideParts }],
  });
}

async function buildWorkerText() {
  const { outputFiles } = await esbuild.build({
    ...COMMON,
    entryPoints: [join(OUTPUT, 'worker/main.js')],
    external: ['../worker/text.js'],
    format: 'iife',
    sourcemap: false,
    minifyWhitespace: true,
    lineLimit: 200,
  });
  writeFileSync(join(OUTPUT, 'worker/text.js'), `module.exports = ${JSON.stringify(outputFiles[0].text)};\n`);
}

/**
 * esbuild calls a class that refers to itself `_Name`. Its `keepNames` would undo that, but at the price of a
 * `defineProperty` for every closure. The padding keeps the source map's columns true.
 */
function restoreClassNames(code) {
  const aliases = Array.from(code.matchAll(/\bvar (\w+) = class _\1\b/g), (match) => match[1]);
  return aliases.reduce((text, name) => text.replace(new RegExp(`\\b_${name}\\b`, 'g'), ` ${name}`), code);
}

/** There is no `require` where a user's bundler has inlined the library into an ES module. */
function reachBuiltInsAnywhere(code) {
  return code.replace(/\brequire\(("node:[\w/]+")\)/g, '(process.getBuiltinModule?.($1) ?? $&)');
}

async function emit(file, options) {
  const { outputFiles } = await esbuild.build({ ...COMMON, outfile: join(OUTPUT, `${file}.js`), ...options });
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, path.endsWith('.js') ? reachBuiltInsAnywhere(restoreClassNames(text)) : text);
  }
}

async function main() {
  rmSync(OUTPUT, { recursive: true, force: true });
  const used = new Set();
  for (const entry of ENTRIES) {
    await emit(entry, { entryPoints: [join(SOURCE, `${entry}.ts`)], plugins: [takeFromCore(entry, used)] });
  }
  await buildCore([...used].sort());
  await buildWorkerText();
  await emit(HOOKS, { entryPoints: [join(SOURCE, `${HOOKS}.ts`)] });
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
