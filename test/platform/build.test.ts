import { readFileSync } from 'node:fs';
import { runNode } from '../support/programs';

const ENTRIES = ['forkjoin-rx', 'forkjoin-rx/rxjs', 'forkjoin-rx/ix', 'forkjoin-rx/bullmq'];

test.each(ENTRIES)('bundling keeps the names of what %s exports', (entry) => {
  const exported = Object.entries<{ name: string }>(jest.requireActual(entry));
  const functions = exported.filter(([, value]) => typeof value === 'function');
  expect(functions.length).toBeGreaterThan(1);
  expect(functions.map(([, value]) => value.name)).toEqual(functions.map(([name]) => name));
});

test('no class is left under an alias', () => {
  expect(readFileSync('dist/core/index.js', 'utf8').match(/\bclass _\w+/g)).toBeNull();
});

test("the library's stack frames map to its source", async () => {
  const program = `new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 0 })`;
  const { stderr } = await runNode(['--enable-source-maps', '-e', program]);
  expect(stderr).toMatch(/new ForkJoinPool \(.*src.pool.fork-join-pool\.ts:\d+/);
});
