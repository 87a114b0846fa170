import * as library from 'forkjoin-rx';
import * as pipelines from 'forkjoin-rx/parallel';
import { readFileSync } from 'node:fs';
import { newGates, open, pass } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import { runNode } from '../support/programs';
import { isInPool, LOAD_TIME } from './fixtures/loads-slowly';
import * as tasks from './fixtures/tasks';
import { collect } from './support';

const { TimeoutError } = library;

test('the errors have the codes that the manual gives', () => {
  const rows = readFileSync('docs/errors.md', 'utf8').matchAll(/^\| `(\w+)` +\| `(ERR_\w+)`/gm);
  const errors = Object.entries<unknown>({ ...library, ...pipelines })
    .filter(([name]) => /^[A-Z].*Error$/.test(name))
    .map(([, Class]) => Reflect.construct(Class as ErrorConstructor, []));
  expect(Object.fromEntries(errors.map(({ name, code }) => [name, code]))).toEqual(
    Object.fromEntries(Array.from(rows, ([, name, code]) => [name, code])),
  );
});

describe('a timeout', () => {
  test("does not count the loading of the task's module", async () => {
    expect(await newPool({ parallelism: 1 }).submit(isInPool, [], { timeout: LOAD_TIME - 100 })).toBe(true);
  });

  test("counts a generator's pauses", async () => {
    const pool = newPool({ parallelism: 1 });
    const values = pool.stream(tasks.naturals, [newGates()], { timeout: 50, highWaterMark: 1 });
    const paused = values.next().then(() => until(() => pool.stats().failedCount === 1));
    expect(await failureOf(paused.then(() => collect(values)))).toBeInstanceOf(TimeoutError);
  });

  test('takes a thread by default, and never with a killAfter of Infinity', async () => {
    const pools = [newPool({ parallelism: 1, killAfter: Infinity }), newPool({ parallelism: 1 })];
    const gates = newGates();
    const before = await Promise.all(pools.map((pool) => pool.invoke(tasks.whereAmI)));
    for (const pool of pools)
      expect(await failureOf(pool.submit(tasks.hold, [gates], { timeout: 1 }))).toBeInstanceOf(TimeoutError);
    expect(await pools[1].invoke(tasks.whereAmI)).not.toEqual(before[1]);
    open(gates, tasks.Gate.Release);
    expect(await pools[0].invoke(tasks.whereAmI)).toEqual(before[0]);
  });

  test('may be as long as a timer holds, and no longer', async () => {
    const pool = newPool({ parallelism: 1 });
    expect(await pool.submit(tasks.echo, [1], { timeout: 2 ** 31 - 1 })).toBe(1);
    expect(() => pool.submit(tasks.echo, [1], { timeout: 2 ** 31 })).toThrow(RangeError);
    for (const name of ['killAfter', 'idleTimeout'])
      expect(() => newPool({ [name]: 2 ** 31 })).toThrow(RangeError);
  });
});

test('the results that a worker had finished are delivered though it dies before they are read', async () => {
  const pool = newPool({ parallelism: 1 });
  const gates = newGates();
  const finished = [pool.invoke(tasks.echo, 'text'), pool.invoke(() => new Blob(['by port']))];
  const crash = pool.invoke(
    (gates) => (Atomics.add(gates, 0, 1), Atomics.notify(gates, 0), process.exit(1)),
    gates,
  );
  pass(gates);
  expect(await failureOf(crash)).toBeInstanceOf(library.WorkerCrashError);
  expect(await Promise.all(finished)).toMatchObject(['text', { size: 7 }]);
});

test('stackSizeMb sets how deep a task may recurse', async () => {
  const deepest = () => {
    const descend = (depth: number): number => {
      try {
        return descend(depth + 1);
      } catch {
        return depth;
      }
    };
    return descend(0);
  };
  const small = newPool({ parallelism: 1, workerOptions: { resourceLimits: { stackSizeMb: 1 } } });
  expect(await newPool({ parallelism: 1 }).invoke(deepest)).toBeGreaterThan(
    8 * (await small.invoke(deepest)),
  );
});

test("--max-old-space-size overrides a worker's limit, which buffers don't count towards", async () => {
  const program = `
    const workerOptions = { resourceLimits: { maxOldGenerationSizeMb: 32 } };
    new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 1, workerOptions })
      .invoke(async () => {
        globalThis.kept = new Uint8Array(3e8);
        return (await import('node:v8')).getHeapStatistics().heap_size_limit > 3e8;
      })
      .then((isRaised) => console.log(String(isRaised)));`;
  const runs = await Promise.all(
    [[], ['--max-old-space-size=500']].map((flags) => runNode([...flags, '-e', program])),
  );
  expect(runs.map(({ stdout }) => stdout)).toEqual(['false\n', 'true\n']);
});
