import { build } from 'esbuild';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { runNode } from '../../support/programs';

const folder = mkdtempSync(join(tmpdir(), 'bundled-errors-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** Each is a module of its own, so that a minifier gives them all one name, and the last two one text. */
const CLASSES = {
  ParseError: `extends SyntaxError { name = 'ParseError'; }`,
  HttpFailure: `extends Error { constructor() { super(); this.name = 'HttpError'; } }`,
  QuotaError: `extends RangeError { static of() { return new QuotaError(); } }`,
  FirstError: 'extends Error {}',
  SecondError: 'extends Error {}',
};

const FILES = {
  ...Object.fromEntries(
    Object.entries(CLASSES).map(([name, body]) => [
      name,
      `class ${name} ${body}; require('forkjoin-rx').registerError(${name}); module.exports = ${name};`,
    ]),
  ),
  classes: `
    const library = require('forkjoin-rx');
    const ours = Object.entries(library).filter(([name]) => /^[A-Z].*Error$/.test(name));
    module.exports = {
      ...Object.fromEntries(ours),
      ${Object.keys(CLASSES).map((name) => `${name}: require('./${name}')`)}
    };`,
  // The caller and the worker each have a bundle of their own, in which the classes have other names.
  worker: `const classes = require('./classes'); globalThis.make = (name) => new classes[name]();
    globalThis.classOf = (error) => Object.keys(classes).find((name) => error.constructor === classes[name]);`,
  main: `
    const classes = require('./classes');
    const pool = new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 1 });
    (async () => {
      await pool.invoke((url) => import(url).then(() => {}), require('node:url').pathToFileURL(process.argv[2]).href);
      const lost = [];
      for (const [name, Class] of Object.entries(classes)) {
        const thrown = await pool.invoke((name) => { throw make(name); }, name).catch((error) => error);
        if (thrown.constructor !== Class) lost.push(name + ' from the worker');
        if ((await pool.invoke((error) => classOf(error), new Class())) !== name) lost.push(name + ' to the worker');
      }
      const refusal = await pool.invoke(() => Symbol()).catch((error) => error);
      console.log(JSON.stringify([Object.keys(classes).length, refusal instanceof classes.SerializationError, lost]));
    })();`,
};

beforeAll(() => {
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, `${name}.js`), text);
});

async function bundle(entry: string, minify: boolean) {
  const outfile = join(folder, `${entry}.${minify}.cjs`);
  await build({
    entryPoints: [join(folder, `${entry}.js`)],
    alias: { 'forkjoin-rx': resolve('dist/index.js') },
    ...{ bundle: true, platform: 'node', target: 'es2021', minify, outfile, logLevel: 'error' },
  });
  return outfile;
}

const bothWays = (...names: string[]) =>
  names.flatMap((name) => [`${name} from the worker`, `${name} to the worker`]);

test.each([
  ['neither side', false, false, []],
  ['both sides', true, true, []],
  ['one side', true, false, bothWays('QuotaError', 'FirstError', 'SecondError')],
])(
  'errors keep their class where esbuild inlines the library, and minifies %s',
  async (_, main, worker, lost) => {
    const { stdout, stderr } = await runNode(
      await Promise.all([bundle('main', main), bundle('worker', worker)]),
    );
    expect(stderr).toBe('');
    // With nothing in common, a class that gives its errors no name can't be matched.
    expect(JSON.parse(stdout)).toEqual([14, true, lost]);
  },
);
