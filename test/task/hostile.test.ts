import { SerializationError, SharedTransferQueue, WorkerCrashError } from 'forkjoin-rx';
import { failureOf, newPool } from '../support/pools';
import { runNode } from '../support/programs';
import { failingHook, health, hostile, nothing, routes, stolen, yielding } from './fixtures/hostile';
import { sharedPool } from './support';

declare const act: (verb: string, name: string) => unknown;

const NAMES = Object.keys(hostile);

/** In a box, since to resolve a promise with such a value is to look at it. */
const outcomeOf = (job: PromiseLike<unknown>) => Promise.allSettled([job]).then(([outcome]) => outcome);

async function drain(values: AsyncIterable<unknown>) {
  for await (const value of values) void value;
}

describe.each([
  ['one worker', { parallelism: 1 }],
  ['two workers', { parallelism: 2 }],
  ['two workers under checkIsolation', { parallelism: 2, checkIsolation: true }],
])('on %s', (_, options) => {
  const pool = sharedPool(options);
  const starts = {
    ...Object.fromEntries(
      Object.entries({ ...routes, ...(options.parallelism > 1 && { stolen }) }).map(([route, task]) => [
        route,
        (verb, name) => pool.invoke(task, verb, name),
      ]),
    ),
    inline: (verb, name) => pool.invoke((verb, name) => act(verb, name), verb, name),
    generator: (verb, name) => drain(pool.stream(yielding, [verb, name])),
  };

  test.each(NAMES)(
    '%s that is thrown, rejected with or returned settles its job, and no worker dies',
    async (name) => {
      const workers = await pool.broadcast(health);
      for (const [route, start] of Object.entries(starts)) {
        const { stealCount } = pool.stats();
        for (const verb of ['throw', 'reject']) {
          expect([route, verb, (await outcomeOf(start(verb, name))).status]).toEqual([
            route,
            verb,
            'rejected',
          ]);
        }
        await outcomeOf(start('return', name));
        if (route === 'stolen') expect(pool.stats().stealCount).toBe(stealCount + 3);
      }
      expect(await pool.broadcast(health)).toEqual(workers);
    },
  );
});

describe('on the side of the caller', () => {
  const pool = sharedPool({ parallelism: 1 });

  test.each(NAMES)('%s as the reason of an abort is what the job rejects with', async (name) => {
    const [controller, reason] = [new AbortController(), hostile[name]()];
    const { signal } = controller;
    const jobs = [pool.submit(nothing, [], { signal }), drain(pool.map([1], nothing, { signal }))];
    controller.abort(reason);
    for (const outcome of await Promise.allSettled(jobs))
      expect(outcome.status === 'rejected' && outcome.reason === reason).toBe(true);
  });

  test.each(NAMES.filter((name) => !/error/i.test(name)))('%s as an argument is refused', async (name) => {
    expect(await failureOf(pool.invoke(nothing, hostile[name]()))).toBeInstanceOf(SerializationError);
    expect(() => new SharedTransferQueue().offer(hostile[name]())).toThrow(SerializationError);
  });
});

describe('from a hook', () => {
  test("onStart's fails the waiting jobs", async () => {
    const pool = newPool({ parallelism: 1, onStart: failingHook });
    expect(await failureOf(pool.invoke(nothing))).toBeInstanceOf(WorkerCrashError);
  });

  test("onTermination's goes to onError", async () => {
    const onError = jest.fn();
    const pool = newPool({ parallelism: 1, onTermination: failingHook, onError });
    await pool.invoke(nothing);
    await pool.close();
    expect(onError.mock.calls).toMatchObject([[{ message: expect.stringContaining('is a Proxy') }]]);
  });

  test("afterExecute's and onError's are warnings", async () => {
    const program = `
      const { hostile, nothing } = require(${JSON.stringify(require.resolve('./fixtures/hostile'))});
      const makers = Object.values(hostile);
      const raise = () => { throw makers[0](); };
      const pool = new (require('forkjoin-rx').ForkJoinPool)({ parallelism: 1, afterExecute: raise, onError: raise });
      (async () => { for (; makers.length > 0; makers.shift()) await pool.invoke(nothing); })();`;
    const { code, stderr } = await runNode(['-e', program]);
    expect([code, stderr.match(/ForkJoinWarning/g)?.length]).toEqual([0, NAMES.length]);
  });
});
