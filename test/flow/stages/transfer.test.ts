import { LinkedTransferQueue } from 'forkjoin-rx';
import { Counter, failAfter, flavours, iterate, letRun, range, until } from '../support';

describe.each(flavours)('$name', ({ pullFrom, run, transferTo }) => {
  test('transferTo emits a value only once it was pulled, and takes no other meanwhile', async () => {
    const source = new Counter(2);
    const queue = new LinkedTransferQueue();
    const running = run(pullFrom(source).pipe(transferTo(queue)));
    await letRun();
    expect([source.pulled, queue.toArray(), running.values]).toEqual([1, [0], []]);
    expect(await queue.take()).toBe(0);
    await until(() => queue.size === 1);
    await letRun();
    expect([source.pulled, queue.toArray(), running.values]).toEqual([2, [1], [0]]);
    expect(await iterate(queue).ended).toEqual({ values: [1] });
    expect(await running.ended).toEqual({ values: [0, 1] });
  });

  test("transferTo closes the queue with the source's error, after the values", async () => {
    const error = new Error('source');
    const queue = new LinkedTransferQueue({ capacity: 0 });
    run(pullFrom(failAfter([1, 2], error)).pipe(transferTo(queue)));
    expect(await iterate(queue).ended).toEqual({ values: [1, 2], error });
  });

  test.each([true, false])('leaving transferTo withdraws what was not pulled (close: %s)', async (close) => {
    const queue = new LinkedTransferQueue();
    const running = run(pullFrom([1, 2]).pipe(transferTo(queue, { close })));
    await until(() => queue.size === 1);
    running.stop();
    expect([queue.size, queue.isClosed]).toEqual([0, close]);
  });

  test('transferTo begins no transfer beyond the last value that was wanted', async () => {
    const queue = new LinkedTransferQueue();
    const consumer = iterate(queue);
    run(pullFrom(new Counter()).pipe(transferTo(queue)), (value, self) => value === 2 && self.stop());
    expect(await consumer.ended).toEqual({ values: [0, 1, 2] });
  });

  test('transferTo fails if the consumer closes or aborts the queue', async () => {
    const closed = new LinkedTransferQueue();
    closed.close();
    const refused = await run(pullFrom([1]).pipe(transferTo(closed))).ended;
    expect(refused).toMatchObject({ values: [], error: { name: 'ChannelClosedError' } });

    const aborted = new LinkedTransferQueue();
    const source = new Counter();
    const error = new Error('consumer');
    const running = run(pullFrom(source).pipe(transferTo(aborted)));
    await until(() => aborted.size === 1);
    aborted.abort(error);
    expect(await running.ended).toEqual({ values: [], error });
    expect(source.returned).toBe(1);
  });

  test('pullFrom gives the elements that came before the first pull, then the end', async () => {
    const queue = LinkedTransferQueue.from([undefined, null, ...range(50_000)]);
    queue.close();
    expect((await run(pullFrom(queue)).ended).values).toEqual([undefined, null, ...range(50_000)]);
  });

  test('a relay passes on a rendezvous: the producer waits for the last consumer', async () => {
    const [first, second] = [new LinkedTransferQueue(), new LinkedTransferQueue()];
    const running = run(pullFrom(first).pipe(transferTo(second)));
    await first.transfer('a');
    expect(await first.tryTransfer('b', { timeout: 5 })).toBe(false);
    expect(await second.take()).toBe('a');
    await first.transfer('c');
    running.stop();
  });

  test.each([
    ['an iterator', () => new Counter()],
    [
      'an async generator that never waits',
      async function* () {
        for (;;) yield 0;
      },
    ],
  ])(
    'pullFrom lets timers run beside %s, and shares the time with another stream',
    async (_, createSource) => {
      const counts = [0, 0];
      const runs = counts.map((_, index) =>
        run(pullFrom(createSource()), (_, self) => {
          counts[index]++;
          self.values.length = 0;
        }),
      );
      await until(() => Math.min(...counts) > 20_000);
      for (const running of runs) running.stop();
      expect(await Promise.all(runs.map((running) => running.ended))).toEqual([
        { values: [] },
        { values: [] },
      ]);
    },
  );
});
