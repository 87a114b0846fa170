import {
  CancellationError,
  type ForkJoinPool,
  RejectedExecutionError,
  TaskLoadError,
  WorkerCrashError,
} from 'forkjoin-rx';
import { parallel, type Pipeline, summing } from 'forkjoin-rx/parallel';
import { getEventListeners } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as unloadable from '../pool/fixtures/throws-on-load';
import { newGates, open, passAsync } from '../support/gates';
import { failureOf, newPool, until } from '../support/pools';
import { runNode } from '../support/programs';
import * as tasks from './fixtures/tasks';
import { Counter, ENDLESS, range } from './support';

async function expectNothingLeft(pool: ForkJoinPool) {
  await until(() => pool.isQuiescent);
  expect(pool.stats()).toMatchObject({ queuedSubmissionCount: 0, queuedTaskCount: 0 });
  expect(await parallel.range(0, 1000).with({ pool }).collect(summing())).toBe(499_500);
  await pool.close();
}

async function drain(values: AsyncIterable<unknown>) {
  for await (const value of values) void value;
}

describe('the death of a worker ends the run with WorkerCrashError, and leaves nothing behind', () => {
  test.each([
    ['owner', 0],
    ['thief', 1],
  ])('when it is the %s, even with onFailure', async (_role, fatal) => {
    const [pool, onFailure] = [newPool(), jest.fn()];
    const ended = parallel.range(0, 2).map(tasks.exitAt, newGates(), fatal).with({ pool, onFailure }).count();
    expect(await failureOf(ended)).toBeInstanceOf(WorkerCrashError);
    expect(onFailure).not.toHaveBeenCalled();
    await expectNothingLeft(pool);
  });

  test("when it is in flatMap's generator", async () => {
    const [pool, source] = [newPool(), new Counter()];
    const values = parallel(source).flatMap(function* (value) {
      yield value === 500 ? process.exit(3) : value;
    });
    expect(await failureOf(drain(values.with({ pool })))).toBeInstanceOf(WorkerCrashError);
    expect(source.returned).toBe(1);
    await expectNothingLeft(pool);
  });
});

const marked = (values: Pipeline<number>, gates: Int32Array) =>
  values.map(
    (value, marks) => (value === 9 && (Atomics.add(marks, 0, 1), Atomics.notify(marks, 0)), value),
    gates,
  );

describe.each<
  [string, (gates: Int32Array) => Pipeline<number>, (values: Pipeline<number>) => Promise<unknown>]
>([
  [
    'a range into a collector',
    (gates) => marked(parallel.range(0, ENDLESS), gates),
    (values) => values.count(),
  ],
  ['a range that is iterated', (gates) => marked(parallel.range(0, ENDLESS), gates), drain],
  [
    'an iterator into reduce',
    (gates) => marked(parallel(new Counter()), gates),
    (values) => values.reduce((a) => a),
  ],
])('an endless run of %s', (_name, make, end) => {
  async function running(signal?: AbortSignal) {
    const [pool, gates] = [newPool(), newGates()];
    const failure = failureOf(end(make(gates).with({ pool, signal })));
    await passAsync(gates);
    return { pool, failure };
  }

  test("ends with its signal's reason, and leaves nothing behind", async () => {
    const controller = new AbortController();
    const { pool, failure } = await running(controller.signal);
    controller.abort('enough');
    expect(await failure).toBe('enough');
    await expectNothingLeft(pool);
  });

  test('ends with RejectedExecutionError when the pool is closed', async () => {
    const { pool, failure } = await running();
    await pool.close();
    expect(await failure).toBeInstanceOf(RejectedExecutionError);
  });

  test('ends with CancellationError at shutdownNow', async () => {
    const { pool, failure } = await running();
    pool.shutdownNow();
    expect(await failure).toBeInstanceOf(CancellationError);
    await pool.close();
  });
});

test('a signal stops an endless flatMap under a collector, and closes its generators', async () => {
  const [pool, gates, controller] = [newPool(), newGates(), new AbortController()];
  const values = parallel.range(0, 2).flatMap(tasks.endless, gates);
  const failure = failureOf(values.with({ pool, signal: controller.signal }).count());
  await passAsync(gates, tasks.OPENED, 2);
  controller.abort('enough');
  expect(await failure).toBe('enough');
  await expectNothingLeft(pool);
  expect(gates[tasks.CLOSED]).toBe(2);
});

test('a run that has ended no longer listens to its signal', async () => {
  const { signal } = new AbortController();
  const values = parallel.range(0, 9).with({ pool: newPool(), signal });
  await Promise.allSettled([values.count(), values.map(tasks.refuse, 1).toArray(), drain(values.take(1))]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a closed pool refuses a run before its source is read', async () => {
  const [pool, source] = [newPool(), new Counter()];
  await pool.close();
  expect(await failureOf(parallel(source).with({ pool }).count())).toBeInstanceOf(RejectedExecutionError);
  expect(source.pulled).toBe(0);
});

test('close does not wait for a consumer that has stopped asking', async () => {
  const pool = newPool();
  const values = parallel.range(0, ENDLESS).with({ pool })[Symbol.asyncIterator]();
  await values.next();
  await pool.close();
  const rest = drain({ [Symbol.asyncIterator]: () => values });
  expect(await failureOf(rest)).toBeInstanceOf(RejectedExecutionError);
});

test('a run goes on across a recycle, and the next is stolen from on the new workers', async () => {
  const [pool, gates] = [newPool(), newGates()];
  const sum = parallel.range(0, 50_000).map(tasks.holdAt, gates, 7).with({ pool }).collect(summing());
  await passAsync(gates, tasks.ARRIVED);
  const recycled = pool.recycle();
  open(gates, tasks.RELEASED);
  expect(await sum).toBe(1_249_975_000);
  await recycled;
  expect(await parallel.range(0, 9).map(tasks.meet, newGates()).with({ pool }).count()).toBe(9);
});

test('a pool that recycles its workers after a few jobs gives every value', async () => {
  const pool = newPool({ recycleAfter: { jobs: 8 } });
  const values = parallel(range(8000)).map(tasks.double).with({ pool });
  expect(await values.toArray()).toEqual(range(8000).map((value) => value * 2));
});

test('a module that fails to load ends the run with TaskLoadError, even with onFailure', async () => {
  const [pool, onFailure] = [newPool(), jest.fn()];
  const values = parallel.range(0, 9).map(tasks.double).with({ pool, onFailure });
  for (const ended of [
    () => values.map(unloadable.task).toArray(),
    () => values.collect(summing(unloadable.task)),
  ]) {
    const error = await failureOf(ended());
    expect(error).toBeInstanceOf(TaskLoadError);
    expect(error.message).toContain('No database.');
  }
  expect(onFailure).not.toHaveBeenCalled();
  expect(await values.count()).toBe(9);
});

test('under checkIsolation, steps may change their values and a collector its accumulator', async () => {
  const pool = newPool({ checkIsolation: true });
  const rows = parallel(range(5000).map((id) => ({ id }))).with({ pool });
  const ids = rows.map((row, by) => [(row.id += by.step)], { step: 1 });
  expect(await ids.reduce((a, b) => (a.push(...b), a))).toEqual(range(5001).slice(1));
  expect(await ids.flatMap((id) => id).toArray()).toEqual(range(5001).slice(1));
  expect([...(await parallel.sort(Int8Array.of(2, -1), { pool }))]).toEqual([-1, 2]);
});

test('a pipeline runs the new code of a module that is evaluated again, and lets the program end', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'forkjoin-rx-'));
  const [core, entry] = ['forkjoin-rx', 'forkjoin-rx/parallel'].map((name) =>
    JSON.stringify(require.resolve(name)),
  );
  const module = (factor: number) =>
    `exports.scale = require(${core}).defineTask(__filename, (x) => x * ${factor});`;
  writeFileSync(join(cwd, 'tasks.js'), module(10));
  writeFileSync(
    join(cwd, 'main.js'),
    `const pool = new (require(${core}).ForkJoinPool)({ parallelism: 2 });
    const values = require(${entry}).parallel.range(1, 3).with({ pool, onProgress() {} });
    const run = () => values.map(require('./tasks').scale).map((x) => x + 1).toArray().then(console.log);
    run().then(() => {
      require('node:fs').writeFileSync('tasks.js', ${JSON.stringify(module(100))});
      delete require.cache[require.resolve('./tasks')];
      return run();
    });`,
  );
  const outcome = await runNode(['main.js'], { cwd });
  rmSync(cwd, { recursive: true });
  expect(outcome).toEqual({ code: 0, stdout: '[ 11, 21 ]\n[ 101, 201 ]\n', stderr: '' });
});
