/*
 * Bundles src into dist; tsc adds the declarations. Loading a file for each module, in the caller and again in
 * every worker, would be most of a pool's start-up time.
 *
 *   dist/core/caller.js      every module that is not an entry's own, so that there is one copy of each
 *   dist/core/worker.js      the same with the worker's code, and without what runs a pool
 *   dist/core/index.js       gives the one that this thread has, and otherwise loads the caller's
 *   dist/core/text.js        the worker's bundle as a string, for programs whose bundler inlines the library
 *   dist/core/typescript.js  the hooks by which a worker loads TypeScript
 *   dist/core/libraries.js   the resolver and the reader of tsconfig.json that those use
 *   dist/<entry>.js          an entry's own modules; it takes the rest from the core
 *   dist/ix/index.mjs        that entry as an ES module, which extends the class of Ix's ES modules
 *   dist/plugin/index.js     the bundlers' plugin, which needs none of the core
 */
const { mkdirSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { basename, dirname, join, relative, resolve, sep } = require('node:path');
const acorn = require('acorn');
const esbuild = require('esbuild');
const { name, version } = require('../package.json');
const { buildWeb } = require('./build-web');

const ROOT = dirname(__dirname);
const SOURCE = join(ROOT, 'src');
const OUTPUT = join(ROOT, 'dist');
const ADAPTERS = ['rxjs', 'ix', 'bullmq', 'web'];
const ENTRIES = ['index', 'parallel/index', ...ADAPTERS.map((adapter) => `${adapter}/index`)];
const TYPESCRIPT = join(SOURCE, 'platform/loading/typescript');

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

/** Node can't tell the names that the core exports, so an ES module takes it whole. */
async function buildIxAsModule() {
  const setup = (build) => {
    build.onResolve({ filter: /^\.\/peer$/ }, () => ({ path: join(SOURCE, 'ix/peer-in-es-module.ts') }));
    build.onResolve({ filter: /^\.\.\// }, () => ({ path: 'core', namespace: 'core' }));
    build.onLoad({ filter: /./, namespace: 'core' }, () => ({ contents: 'module.exports = wholeCore;' }));
  };
  await emit('ix/index', {
    entryPoints: [join(SOURCE, 'ix/index.ts')],
    outfile: join(OUTPUT, 'ix/index.mjs'),
    format: 'esm',
    banner: { js: 'import wholeCore from "../core/index.js";' },
    plugins: [{ name: 'as-module', setup }],
  });
  writeFileSync(join(OUTPUT, 'ix/index.d.mts'), "export * from './index.js';\n");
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

/** Where every copy of this release on a thread finds the first. */
const RELEASE = `${name}@${version}`;

/** `start` is the code that makes the thread a worker, once the core is there. */
function coreOptions(modules, { start = '', standIns = {} } = {}) {
  const parts = modules.map((module) => `export * from '${module}';`).join('\n');
  const contents = `
    import * as core from 'parts';
    import { shareCopy } from './platform/copies';
    module.exports = shareCopy('${RELEASE}', { ...core }, ${start !== ''});
    ${start}`;
  const setup = (build) => {
    build.onResolve({ filter: /^parts$/ }, () => ({ path: 'parts', namespace: 'core' }));
    build.onLoad({ filter: /./, namespace: 'core' }, () => ({ contents: parts, resolveDir: SOURCE }));
    build.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
      const standIn = standIns[relative(SOURCE, resolve(resolveDir, path)).replaceAll(sep, '/')];
      return standIn && { path: join(SOURCE, `${standIn}.ts`) };
    });
  };
  return {
    stdin: { contents, resolveDir: SOURCE, sourcefile: 'core' },
    banner: { js: '"use strict";' },
    external: ['./text.js'],
    // Node reads all of it at each start, on each thread.
    minifyWhitespace: true,
    lineLimit: 160,
    logOverride: { 'commonjs-variable-in-esm': 'silent' },
    plugins: [{ name: 'parts', setup }],
  };
}

async function buildCore(modules) {
  await checkNamesDiffer(modules);
  await emit('core/caller', coreOptions(modules));
  const inWorker = coreOptions(modules, {
    start: "import { main } from './worker/main'; main();",
    standIns: { 'pool/engine': 'pool/engine-in-worker' },
  });
  await emit('core/worker', inWorker);
  // Text that a worker evaluates has a `module` of Node's, whose file name is no guide to the library's files.
  const text = readFileSync(join(OUTPUT, 'core/worker.js'), 'utf8').replace(/^\/\/# source.*/m, '');
  const script = `((module) => {${text}})({});`;
  writeFileSync(join(OUTPUT, 'core/text.js'), `module.exports = ${JSON.stringify(script)};\n`);
  writeFileSync(
    join(OUTPUT, 'core/index.js'),
    `const first = globalThis[Symbol.for("${RELEASE}")];\n` +
      'module.exports = first?.isWorkers ? first.core : require("./caller.js");\n',
  );
}

/** The only code of others' that the package ships, so their licences go with it. */
async function buildLibraries() {
  const options = {
    entryPoints: [join(TYPESCRIPT, 'libraries.ts')],
    packages: 'bundle',
    sourcemap: false,
    external: ['graceful-fs'],
  };
  const { metafile } = await esbuild.build({ ...COMMON, ...options, metafile: true });
  const folders = Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []);
  const licences = [...new Set(folders)].map(
    (folder) => `/*! ${basename(folder)}\n\n${readFileSync(join(ROOT, folder, 'LICENSE'), 'utf8')}*/`,
  );
  await emit('core/libraries', { ...options, minify: true, banner: { js: licences.join('\n') } });
}

/**
 * esbuild calls a class that refers to itself `_Name`. Its `keepNames` would undo that, but at the price of a
 * `defineProperty` for every closure. The padding keeps the source map's columns true.
 */
function restoreClassNames(code) {
  const aliases = Array.from(code.matchAll(/\bvar\s+(\w+)\s*=\s*class\s+_\1\b/g), (match) => match[1]);
  return aliases.reduce((text, name) => text.replace(new RegExp(`\\b_${name}\\b`, 'g'), ` ${name}`), code);
}

/** There is no `require` where a user's bundler has inlined the library into an ES module. */
function reachBuiltInsAnywhere(code) {
  return code.replace(/\brequire\(\s*("node:[^"]+")\s*\)/g, '(process.getBuiltinModule?.($1)??$&)');
}

/**
 * esbuild breaks a long line even inside a string, and Rollup's CommonJS plugin indents what follows, which changes
 * the string. So each break is moved behind its string. The padding keeps the source map true.
 */
function keepStringsWhole(code) {
  const pieces = [];
  let done = 0;
  const onToken = ({ type, start, end }) => {
    const lines = type === acorn.tokTypes.string ? code.slice(start, end).split('\\\n') : [];
    if (lines.length < 2) return;
    pieces.push(
      code.slice(done, start),
      ...lines,
      '\n'.repeat(lines.length - 1),
      ' '.repeat(lines.at(-1).length),
    );
    done = end;
  };
  acorn.parse(code, { ecmaVersion: 'latest', onToken });
  return pieces.join('') + code.slice(done);
}

async function emit(file, options) {
  const { outputFiles } = await esbuild.build({ ...COMMON, outfile: join(OUTPUT, `${file}.js`), ...options });
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(
      path,
      path.endsWith('.js') ? reachBuiltInsAnywhere(keepStringsWhole(restoreClassNames(text))) : text,
    );
  }
}

async function main() {
  rmSync(OUTPUT, { recursive: true, force: true });
  const used = new Set();
  for (const entry of ENTRIES) {
    await emit(entry, { entryPoints: [join(SOURCE, `${entry}.ts`)], plugins: [takeFromCore(entry, used)] });
  }
  await buildIxAsModule();
  await buildWeb();
  await buildCore([...used].sort());
  await emit('core/typescript', { entryPoints: [join(TYPESCRIPT, 'install.ts')] });
  await buildLibraries();
  await emit('plugin/index', { entryPoints: [join(SOURCE, 'plugin/index.ts')] });
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
