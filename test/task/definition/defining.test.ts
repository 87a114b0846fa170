import { defineTask } from 'forkjoin-rx';
import { failureOf } from '../../support/pools';
import { fib } from '../fixtures/basics';
import { displaced } from '../fixtures/conditional';
import * as tasks from '../fixtures/kinds';
import { sharedPool } from '../support';

const pool = sharedPool({ parallelism: 2 });

test('defineTask names a bad argument', () => {
  expect(() => defineTask('tasks.ts', () => 1)).toThrow(/import\.meta\.url or __filename.*"tasks\.ts"/);
  expect(() => defineTask(__filename, undefined)).toThrow(/second argument of defineTask must be a function/);
});

test("a task goes by its function's name, or else by its variable, exported or not", async () => {
  expect([tasks.renamed.name, fib.name]).toEqual(['ownName', 'fib']);
  expect(await pool.invoke(tasks.useHidden)).toEqual(['hidden', 'not exported']);
});

test("a task goes by its place where the module's text leaves any doubt", () => {
  expect(displaced.name).toBe('task 1 of conditional.js');
});

test('a worker that finds a different set of tasks runs none of them', async () => {
  expect(await failureOf(pool.invoke(displaced))).toMatchObject({
    name: 'TaskLoadError',
    message: expect.stringMatching(/conditional\.js.*unconditionally/),
  });
  expect(await pool.invoke(fib, 10)).toBe(55);
});

test.each(['digits', 'asyncDigits'])(
  'the generator %s can be called, but not forked or invoked',
  async (name) => {
    const generator = tasks[name];
    expect(await generator().next()).toEqual({ value: 1, done: false });
    const refusal = new RegExp(`${name}, which is a generator. Use pool.stream`);
    expect(() => generator.fork()).toThrow(refusal);
    expect(() => generator.invokeAll([[]])).toThrow(refusal);
    expect((await failureOf(pool.invoke(generator))).message).toMatch(refusal);
  },
);

test('using a pool from a task is an error that names the guard and fork', async () => {
  const { message } = await failureOf(pool.invoke(tasks.usePool));
  expect(message).toContain('inForkJoinPool()');
  expect(message).toContain('fork');
});

describe('an inline function', () => {
  test("runs, sync or async, with the worker's globals", async () => {
    expect(await pool.invoke((x, y) => Math.max(x, y), 1, 2)).toBe(2);
    expect(await pool.invoke(async (text) => Buffer.byteLength(await text), 'é')).toBe(2);
  });

  test('fails with TaskLoadError at a variable from around it', async () => {
    const factor = 2;
    expect(await failureOf(pool.invoke((x) => x * factor, 1))).toMatchObject({
      name: 'TaskLoadError',
      message: expect.stringMatching(/"factor".*args.*defineTask/),
    });
  });
});
