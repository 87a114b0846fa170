/*
 * Builds dist/browser: ES modules with the stand-ins of src/browser in place of whatever reaches Node.
 *
 * A user's bundler drops a whole file that nothing uses, but not an unused `new Map()` inside one. So the code is
 * split into chunks, until any one export can be had without the code of the others.
 */
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { dirname, join, relative, resolve, sep } = require('node:path');
const esbuild = require('esbuild');
const { internalNames } = require('./internal-names');

const ROOT = dirname(__dirname);
const SOURCE = join(ROOT, 'src');
const STAND_INS = join(SOURCE, 'browser');
const OUTPUT = join(ROOT, 'dist/browser');
const ENTRIES = {
  index: 'index.ts',
  parallel: 'parallel/index.ts',
  rxjs: 'rxjs/index.ts',
  ix: 'ix/index.ts',
  web: 'web/index.ts',
};
/** Only there to split the code, and not written. */
const SPLITTER = 'splitter-';
/** A bundler would polyfill these, or leave them to fail on the page. */
const NODE_GLOBALS = ['process', 'Buffer', 'global', 'require', 'module', '__filename', 'setImmediate'];
const NODE_MARK = 'NODE_GLOBAL_';

/** A stand-in that imports the module which it replaces gets the real one. */
const standIns = {
  name: 'stand-ins',
  setup(build) {
    const checked = readFileSync(join(STAND_INS, 'check.ts'), 'utf8');
    build.onResolve({ filter: /^\./ }, ({ path, resolveDir, importer }) => {
      const name = relative(SOURCE, resolve(resolveDir, path)).replaceAll(sep, '/');
      const standIn = join(STAND_INS, `${name}.ts`);
      if (standIn === importer || !existsSync(standIn)) return undefined;
      if (checked.includes(`import('./${name}')`)) return { path: standIn };
      return { errors: [{ text: `Add ${name} to src/browser/check.ts.` }] };
    });
    build.onResolve({ filter: /^node:/ }, ({ path }) => ({
      errors: [
        { text: `A browser has no ${path}. This module, or one above it, needs a stand-in in src/browser.` },
      ],
    }));
  },
};

/** For each statement by which an entry exports values, a module that has only that statement. */
function splitters() {
  // `defineTask` shares its file with what only completers need.
  const forks = { contents: "export * from './task/fork/immediate-fork';", resolveDir: SOURCE };
  const exported = Object.values(ENTRIES).flatMap((entry) => {
    const file = join(SOURCE, entry);
    const statements = readFileSync(file, 'utf8').match(/^export \{[^}]*\} from .*/gm);
    return statements.map((contents) => ({ contents, resolveDir: dirname(file), loader: 'ts' }));
  });
  return [...exported, forks];
}

function bundle(options) {
  const parts = splitters();
  const setup = (build) => {
    build.onResolve({ filter: new RegExp(`^${SPLITTER}`) }, ({ path }) => ({ path, namespace: SPLITTER }));
    build.onLoad({ filter: /./, namespace: SPLITTER }, ({ path }) => parts[path.slice(SPLITTER.length)]);
  };
  return esbuild.build({
    absWorkingDir: ROOT,
    entryPoints: [
      ...Object.entries(ENTRIES).map(([out, entry]) => ({ in: join(SOURCE, entry), out })),
      ...parts.map((_, index) => ({ in: SPLITTER + index, out: SPLITTER + index })),
    ],
    outdir: OUTPUT,
    chunkNames: 'chunks/[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    // A path that a plugin resolves would be compiled without it.
    tsconfig: join(ROOT, 'tsconfig.json'),
    packages: 'external',
    define: Object.fromEntries(NODE_GLOBALS.map((name) => [name, NODE_MARK + name])),
    plugins: [{ name: 'splitters', setup }, standIns],
    write: false,
    ...options,
  });
}

async function buildWeb() {
  const code = (await bundle()).outputFiles.map(({ text }) => text);
  const mangleProps = new RegExp(`^(${internalNames(code).join('|')})$`);
  for (const { path, text } of (await bundle({ mangleProps })).outputFiles) {
    if (relative(OUTPUT, path).startsWith(SPLITTER)) continue;
    const use = new RegExp(`.*${NODE_MARK}.*`).exec(text)?.[0].replaceAll(NODE_MARK, '');
    if (use !== undefined) throw new Error(`The browser build uses a global of Node's: ${use.trim()}`);
    mkdirSync(dirname(path), { recursive: true });
    // No chunk is needed for its effects alone, and bundlers warn of such an import.
    writeFileSync(path, text.replace(/^import "\.[^"]*";\n/gm, ''));
  }
  for (const [name, entry] of Object.entries(ENTRIES))
    writeFileSync(join(OUTPUT, `${name}.d.ts`), `export * from '../${entry.replace(/ts$/, 'js')}';\n`);
  // That entry checks the version of RxJS.
  writeFileSync(join(OUTPUT, 'package.json'), '{ "type": "module", "sideEffects": ["./rxjs.js"] }\n');
}

module.exports = { buildWeb };
