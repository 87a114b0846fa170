import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TaskLoadError } from 'forkjoin-rx';
import { LoadRetries } from '../../../src/pool/workers/load-retries';
import { newGates, open, passAsync } from '../../support/gates';
import { failureOf, newPool } from '../../support/pools';
import { runNode } from '../../support/programs';
import * as tasks from '../fixtures/tasks';
import * as configured from './fixtures/configured';
import * as typed from './fixtures/configured-typed';
import * as dependent from './fixtures/dependent';

let mockNow = 0;
jest.mock('../../../src/platform/time', () => ({ now: () => mockNow }));

const folder = mkdtempSync(join(tmpdir(), 'forkjoin-rx-'));
const file = join(folder, 'config.json');
const workerOptions = { env: { CONFIG_FILE: file } };

beforeEach(() => writeFileSync(file, ''));
afterAll(() => rmSync(folder, { recursive: true }));

describe('a later call tries again', () => {
  test.each([
    ['CommonJS', configured, 2],
    ['TypeScript', typed, 1],
    ['a dependency', dependent, 2],
  ])('when %s has thrown as it loaded', async (_what, { setting }, parallelism) => {
    const pool = newPool({ parallelism, workerOptions });
    expect(await failureOf(pool.invoke(setting))).toBeInstanceOf(TaskLoadError);
    writeFileSync(file, '7');
    expect(await pool.invoke(setting)).toBe(7);
  });

  test.each(['configured.mjs', 'dependent.mjs'])('when the ES module %s has', async (module) => {
    const result = await runNode([join(__dirname, 'fixtures/retry.mjs'), `./${module}`, file]);
    expect(result).toEqual({ code: 0, stdout: 'TaskLoadError\n7 7 7\n', stderr: '' });
  });

  test('while a job that had started goes on, and those that waited all fail after one try', async () => {
    const pool = newPool({ parallelism: 1, workerOptions });
    const gates = newGates();
    const waitForGate = async (shared) => {
      Atomics.add(shared, 1, 1);
      Atomics.notify(shared, 1);
      await Atomics.waitAsync(shared, 0, 0).value;
      return 'finished';
    };
    const started = pool.invoke(waitForGate, gates);
    await passAsync(gates, 1);
    const outcomes = await pool.invokeAll(configured.setting, Array(20).fill([]));
    expect(new Set(outcomes.map(({ status }) => status))).toEqual(new Set(['rejected']));
    expect(pool.stats().poolSize).toBe(1);
    writeFileSync(file, '7');
    expect(await pool.invoke(configured.setting)).toBe(7);
    open(gates);
    expect([await started, await pool.invoke(tasks.echo, 1)]).toEqual(['finished', 1]);
  });

  test('and so does a stream that stays open', async () => {
    const options = { settled: true, highWaterMark: 1 } as const;
    const pool = newPool({ parallelism: 1, workerOptions });
    const statuses = new Set();
    for await (const { status } of pool.map(tasks.naturals(), configured.setting, options)) {
      if (statuses.size === 0) writeFileSync(file, '7');
      if (statuses.add(status).has('fulfilled')) break;
    }
    expect([...statuses]).toEqual(['rejected', 'fulfilled']);
  });
});

test('a module that always fails is tried ever more seldom', () => {
  const retries = new LoadRetries();
  const seconds = [];
  for (mockNow = 0; mockNow <= 1_200_000; mockNow += 100) {
    retries.noteFailure('tasks.js');
    if (retries.takeTry('tasks.js')) seconds.push(Math.floor(mockNow / 1000));
  }
  expect(seconds).toEqual([...Array(8).fill(0), 1, 3, 7, 15, 31, 63, 127, 255, 511, 811, 1111]);
});

test("a module that fails does not cost the workers a broadcast's state, and recycle tries it again", async () => {
  const pool = newPool({ parallelism: 1, workerOptions });
  await pool.broadcast(tasks.prepare);
  for (let tries = 0; tries < 3; tries++) await failureOf(pool.invoke(configured.setting));
  expect(await pool.invoke(tasks.whereAmI)).toMatchObject({ prepared: 1 });
  writeFileSync(file, '7');
  await pool.recycle();
  expect(await pool.invoke(configured.setting)).toBe(7);
});
