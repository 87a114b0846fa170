import fc from 'fast-check';
import { directExecutor } from 'forkjoin-rx';
import { flavours, range, tasks, usePool } from './support';

const workers = usePool();
const executor = fc.oneof(
  { arbitrary: fc.constant('pool'), weight: 2 },
  { arbitrary: fc.constant('direct'), weight: 1 },
);
const executors = { pool: workers, direct: directExecutor() };
const parameters = { seed: 166, numRuns: 60 };

/** Negative values make the tasks throw. */
const value = fc.oneof(
  { arbitrary: fc.nat(20), weight: 40 },
  { arbitrary: fc.integer({ min: -3, max: -1 }), weight: 1 },
);
const scenario = fc.record({
  inputs: fc.array(value, { maxLength: 120, size: 'max' }),
  executor,
  isAsync: fc.boolean(),
  sourceFails: fc.boolean(),
  options: fc.record({
    highWaterMark: fc.constantFrom(1, 2, 3, 17, 4096, Infinity),
    concurrency: fc.constantFrom(undefined, 1, 5, Infinity),
    ordered: fc.boolean(),
    settled: fc.boolean(),
  }),
});

function sourceOf(inputs: unknown[], isAsync: boolean, fails: boolean) {
  function* values() {
    yield* inputs;
    if (fails) throw new Error('source');
  }
  async function* asyncValues() {
    yield* values();
  }
  return isAsync ? asyncValues() : values();
}

/** What one thread gives. `expand` yields the outputs for one input. */
async function sequentially(source, expand, settled: boolean) {
  const values: unknown[] = [];
  try {
    for await (const input of source) {
      try {
        for await (const value of expand(input))
          values.push(settled ? { status: 'fulfilled', value } : value);
      } catch (reason) {
        if (!settled) throw reason;
        values.push({ status: 'rejected', reason });
      }
    }
    return { values };
  } catch (error) {
    return { values, error: error as Error };
  }
}

const describeOutput = (output) =>
  JSON.stringify(output, (key, part) => (key === 'reason' ? part.message : part));

describe.each(flavours)(
  '$name',
  ({ pullFrom, run, forkJoinMap, forkJoinFilter, forkJoinFlatMap, forkJoinReduce }) => {
    test.each([
      {
        name: 'forkJoinMap',
        operator: forkJoinMap,
        task: tasks.jitter,
        expand: (input) => [tasks.jitter(input)],
      },
      {
        name: 'forkJoinFilter',
        operator: forkJoinFilter,
        task: tasks.isEven,
        expand: (input) => [input].filter((candidate) => tasks.isEven(candidate)),
      },
      { name: 'forkJoinFlatMap', operator: forkJoinFlatMap, task: tasks.repeat, expand: tasks.repeat },
    ])('$name agrees with one thread', async ({ operator, task, expand }) => {
      const property = fc.asyncProperty(
        scenario,
        async ({ inputs, executor, isAsync, sourceFails, options }) => {
          const pool = executors[executor];
          const source = () => sourceOf(inputs, isAsync, sourceFails);
          const expected = await sequentially(source(), expand, options.settled);
          const actual = await run(pullFrom(source()).pipe(operator(task, { pool, ...options }))).ended;
          expect(actual.error?.message).toBe(expected.error?.message);

          const wanted = expected.values.map(describeOutput);
          const emitted = actual.values.map(describeOutput);
          if (options.ordered) return expect(emitted).toEqual(wanted);
          for (const output of wanted) {
            expect(emitted).toContain(output);
            emitted.splice(emitted.indexOf(output), 1);
          }
          // Unordered, results from beyond a failed value may have overtaken it.
          if (expected.error?.name !== 'RangeError') expect(emitted).toEqual([]);
        },
      );
      await fc.assert(property, parameters);
    });

    test('forkJoinReduce agrees with reduce for a task that is not commutative', async () => {
      const options = fc.record({
        highWaterMark: fc.constantFrom(1, 2, 3, 17, 4096),
        concurrency: fc.constantFrom(undefined, 1, 5, Infinity),
        timeout: fc.constantFrom(undefined, 60_000),
      });
      const property = fc.asyncProperty(
        fc.nat(300),
        fc.boolean(),
        options,
        executor,
        async (length, isAsync, options, executor) => {
          const pool = executors[executor];
          const inputs = range(length).map(String);
          const operator = forkJoinReduce(tasks.join, 'seed', { pool, args: [','], ...options });
          const actual = await run(pullFrom(sourceOf(inputs, isAsync, false)).pipe(operator)).ended;
          expect(actual).toEqual({ values: [['seed', ...inputs].join(',')] });
        },
      );
      await fc.assert(property, parameters);
    });
  },
);
