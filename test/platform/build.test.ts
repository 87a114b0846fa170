import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { parse, tokTypes } from 'acorn';
import { loadedFiles } from './fixtures/tasks';
import { newPool } from '../support/pools';
import { runNode } from '../support/programs';

const bundle = (side: string) => readFileSync(`dist/core/${side}.js`, 'utf8');

const ENTRIES = [
  'forkjoin-rx',
  'forkjoin-rx/parallel',
  'forkjoin-rx/rxjs',
  'forkjoin-rx/ix',
  'forkjoin-rx/bullmq',
];

test.each(ENTRIES)('bundling keeps the names of what %s exports', (entry) => {
  const exported = Object.entries<{ name: string }>(jest.requireActual(entry));
  const functions = exported.filter(([, value]) => typeof value === 'function');
  expect(functions.length).toBeGreaterThan(1);
  expect(functions.map(([, value]) => value.name)).toEqual(functions.map(([name]) => name));
});

test('no class is left under an alias', () => {
  expect((bundle('caller') + bundle('worker')).match(/\bclass\s+_\w+/g)).toBeNull();
});

test('no string goes on in the next line, where a bundler could indent it', () => {
  const strings = [];
  const onToken = ({ type, start, end }) => type === tokTypes.string && strings.push(code.slice(start, end));
  const code = bundle('caller');
  parse(code, { ecmaVersion: 'latest', onToken });
  expect(strings.length).toBeGreaterThan(100);
  expect(strings.filter((text) => text.includes('\n'))).toEqual([]);
});

test('neither side loads what only the other runs', () => {
  const has = (side: string, name: string) => new RegExp(`\\b${name}\\s*=\\s*class\\b`).test(bundle(side));
  const classes = ['Dispatcher', 'Supervisor', 'WorkerLoop', 'Thief'];
  expect(classes.filter((name) => has('caller', name))).toEqual(['Dispatcher', 'Supervisor']);
  expect(classes.filter((name) => has('worker', name))).toEqual(['WorkerLoop', 'Thief']);
});

test("a worker whose task imports the library does not load the caller's bundle", async () => {
  const loaded = await newPool().invoke(loadedFiles);
  expect(loaded.filter((path) => path.includes('dist')).map((path) => basename(path))).toContain('worker.js');
  expect(loaded.filter((path) => path.endsWith('caller.js'))).toEqual([]);
});

test("the library's stack frames map to its source", async () => {
  const program = `new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 0 })`;
  const { stderr } = await runNode(['--enable-source-maps', '-e', program]);
  expect(stderr).toMatch(/new ForkJoinPool \(.*src.pool.fork-join-pool\.ts:\d+/);
});
