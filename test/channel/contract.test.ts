import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { CancellationError, ChannelClosedError } from 'forkjoin-rx';
import { from, lastValueFrom, take, toArray } from 'rxjs';
import { beginPull, beginTransfer } from '../../src/channel/transfer-queue';
import { bothQueues, collect, isPending, range, runProgram } from './support';

describe.each(bothQueues)('%s', (name, make) => {
  describe('transfer', () => {
    it('counts in size while it waits, and is released by poll', async () => {
      const queue = make();
      const transfer = queue.transfer('a');
      expect([queue.size, queue.isEmpty, queue.peek()]).toEqual([1, false, 'a']);
      expect(await isPending(transfer)).toBe(true);
      expect(queue.poll()).toBe('a');
      await transfer;
      expect(queue.isEmpty).toBe(true);
    });

    it('shares one FIFO with put, and drain counts as a pull', async () => {
      const queue = make();
      await queue.put(1);
      const second = queue.transfer(2);
      queue.offer(3);
      const fourth = queue.transfer(4);
      expect(queue.drain(3)).toEqual([1, 2, 3]);
      expect([await isPending(second), await isPending(fourth)]).toEqual([false, true]);
      expect(queue.drain()).toEqual([4]);
    });

    it('serves waiting consumers in order of arrival', async () => {
      const queue = make();
      const takes = [queue.take(), queue.poll({ timeout: 60_000 }), queue.take()];
      expect([queue.hasWaitingConsumer, queue.waitingConsumerCount, queue.size]).toEqual([true, 3, 0]);
      await queue.transfer(1);
      expect(queue.tryTransfer(2)).toBe(true);
      await queue.put(3);
      expect(await Promise.all(takes)).toEqual([1, 2, 3]);
      expect(queue.hasWaitingConsumer).toBe(false);
    });

    it('withdraws only its own element when it times out or is aborted', async () => {
      const queue = make();
      const controller = new AbortController();
      queue.offer('same');
      const timed = queue.tryTransfer('same', { timeout: 1 });
      queue.offer('between');
      const aborted = queue.transfer('same', { signal: controller.signal });
      queue.offer('last');
      controller.abort('enough');
      await expect(aborted).rejects.toBe('enough');
      expect(await timed).toBe(false);
      expect(queue.drain()).toEqual(['same', 'between', 'last']);
    });

    it('leaves nothing queued when tryTransfer finds no consumer', async () => {
      const queue = make();
      expect([queue.tryTransfer(1), await queue.tryTransfer(2, { timeout: 0 })]).toEqual([false, false]);
      expect(queue.drain()).toEqual([]);
    });

    it('rejects when clear removes its element', async () => {
      const queue = make();
      queue.offer(1);
      const transfer = queue.transfer(2);
      queue.clear();
      await expect(transfer).rejects.toThrow(CancellationError);
      expect(queue.size).toBe(0);
    });

    it('carries undefined and null like any other element', async () => {
      const queue = make();
      queue.addAll([undefined, null, undefined]);
      queue.close();
      expect(queue.drain(1)).toEqual([undefined]);
      expect(await collect(queue)).toEqual([null, undefined]);
    });
  });

  describe('capacity', () => {
    it('is unbounded by default', () => {
      expect(make().remainingCapacity).toBe(Infinity);
    });

    it('makes producers wait, and admits them in order', async () => {
      const queue = make({ capacity: 1 });
      const puts = [1, 2, 3].map((n) => queue.put(n));
      expect([queue.size, queue.remainingCapacity, queue.offer(9)]).toEqual([1, 0, false]);
      expect(await queue.offer(9, { timeout: 1 })).toBe(false);
      expect(queue.poll()).toBe(1);
      expect(await Promise.all(puts.map(isPending))).toEqual([false, false, true]);
      expect(queue.drain()).toEqual([2, 3]);
    });

    it('of 0 makes every put a rendezvous', async () => {
      const queue = make({ capacity: 0 });
      expect(queue.offer(0)).toBe(false);
      const put = queue.put(1);
      expect([await isPending(put), queue.size, queue.peek()]).toEqual([true, 0, undefined]);
      expect(await queue.take()).toBe(1);
      await put;
      const waiting = queue.take();
      expect(queue.offer(2)).toBe(true);
      expect(await waiting).toBe(2);
    });

    it('lets addAll add everything or nothing', async () => {
      const queue = make({ capacity: 2 });
      const waiting = queue.take();
      expect(() => queue.addAll([1, 2, 3, 4])).toThrow(/no room for all 4 elements/);
      queue.addAll(new Set([1, 2, 3]));
      expect([await waiting, queue.drain()]).toEqual([1, [2, 3]]);
    });
  });

  describe('close', () => {
    it('delivers what was queued or waiting, and then the end', async () => {
      const queue = make({ capacity: 1 });
      const sends = [queue.put(1), queue.put(2), queue.transfer(3)];
      queue.close();
      expect(queue.isClosed).toBe(true);
      expect(await collect(queue)).toEqual([1, 2, 3]);
      await Promise.all(sends);
      await expect(queue.take()).rejects.toThrow(ChannelClosedError);
      expect([queue.poll(), await queue.poll({ timeout: 60_000 })]).toEqual([undefined, undefined]);
    });

    it('refuses new elements in every form', async () => {
      const queue = make();
      queue.close();
      for (const send of [() => queue.offer(1), () => queue.tryTransfer(1), () => queue.addAll([1])]) {
        expect(send).toThrow(ChannelClosedError);
      }
      await expect(queue.put(1)).rejects.toThrow(ChannelClosedError);
      await expect(queue.transfer(1)).rejects.toThrow(ChannelClosedError);
      await expect(queue.offer(1, { timeout: 0 })).rejects.toThrow(ChannelClosedError);
      await expect(queue.tryTransfer(1, { timeout: 5 })).rejects.toThrow(ChannelClosedError);
    });

    it('throws the first error it was given, after the elements', async () => {
      const queue = make();
      const error = new RangeError('upstream');
      queue.offer(1);
      queue.close(error);
      queue.close(new Error('too late'));
      expect(await queue.take()).toBe(1);
      await expect(queue.take()).rejects.toBe(error);
      await expect(collect(queue)).rejects.toBe(error);
    });

    it('ends the consumers that are waiting', async () => {
      const queue = make();
      const [taken, iterated] = [queue.take(), collect(queue)];
      queue.close();
      await expect(taken).rejects.toThrow(ChannelClosedError);
      expect(await iterated).toEqual([]);
    });
  });

  describe('abort', () => {
    it('rejects every producer and returns the undelivered elements, once', async () => {
      const queue = make({ capacity: 2 });
      queue.offer(1);
      const sends = [queue.transfer(2), queue.put(3)];
      expect(queue.abort('why')).toEqual([1, 2, 3]);
      for (const send of sends) await expect(send).rejects.toBe('why');
      expect([queue.size, queue.isClosed, queue.abort()]).toEqual([0, true, []]);
      await expect(queue.take()).rejects.toBe('why');
    });

    it('rejects consumers with CancellationError by default', async () => {
      const queue = make();
      const taken = queue.take();
      queue.abort();
      await expect(taken).rejects.toThrow(CancellationError);
    });
  });

  describe('signals', () => {
    it('rejects before anything moves if the signal has already aborted', async () => {
      const signal = AbortSignal.abort('no');
      const queue = make();
      queue.offer(1);
      const calls = [
        queue.take({ signal }),
        queue.poll({ signal }),
        queue.put(2, { signal }),
        queue.offer(2, { signal }),
        queue.transfer(2, { signal }),
        queue.tryTransfer(2, { signal }),
      ];
      for (const call of calls) await expect(call).rejects.toBe('no');
      expect(queue.drain()).toEqual([1]);
    });

    it('shares one listener between waits, and leaves none', async () => {
      const { signal } = new AbortController();
      const queue = make();
      const takes = range(50).map(() => queue.take({ signal }));
      expect(getEventListeners(signal, 'abort')).toHaveLength(1);
      queue.addAll(range(50));
      expect(await Promise.all(takes)).toEqual(range(50));
      expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    });
  });

  describe('iteration', () => {
    it('reads nothing ahead, and break detaches only that consumer', async () => {
      const queue = make();
      const transfers = [queue.transfer(1), queue.transfer(2)];
      for await (const value of queue) {
        expect([value, await isPending(transfers[1])]).toEqual([1, true]);
        break;
      }
      expect([queue.isClosed, await queue.take()]).toEqual([false, 2]);
    });

    it('withdraws every pending next() at once on return()', async () => {
      const queue = make();
      const iterator = queue[Symbol.asyncIterator]();
      const steps = [iterator.next(), iterator.next()];
      const other = queue.take();
      steps.push(iterator.return!());
      queue.offer(1);
      steps.push(iterator.next());
      for (const step of steps) expect(await step).toEqual({ done: true, value: undefined });
      expect(await other).toBe(1);
    });

    it('answers overlapping and reentrant calls of next() in order', async () => {
      const queue = make();
      const iterator = queue[Symbol.asyncIterator]();
      const later: Promise<IteratorResult<unknown>>[] = [];
      const delivered = () => later.push(iterator.next(), iterator.next(), iterator.next());
      queue[beginTransfer](1, { delivered, fail: delivered });
      queue.offer(2);
      const first = iterator.next();
      queue.addAll([3, 4]);
      expect((await Promise.all([first, ...later])).map((step) => step.value)).toEqual([1, 2, 3, 4]);
    });

    it('shares the elements between consumers', async () => {
      const queue = make<number>();
      const consumers = range(3).map(() => collect(queue));
      for (const n of range(300)) await queue.transfer(n);
      queue.close();
      const shares = await Promise.all(consumers);
      expect(shares.every((share) => share.length > 0)).toBe(true);
      expect(shares.flat().sort((a, b) => a - b)).toEqual(range(300));
    });

    it('feeds Readable.from, which withdraws its pull when it is destroyed', async () => {
      const queue = make();
      queue.addAll(['a', 'b']);
      const seen: unknown[] = [];
      for await (const value of Readable.from(queue)) if (seen.push(value) === 2) break;
      expect([seen, queue.waitingConsumerCount]).toEqual([['a', 'b'], 0]);
      queue.offer('c');
      queue.close();
      expect(await Readable.from(queue).toArray()).toEqual(['c']);
    });
  });

  describe("RxJS's from", () => {
    it('withdraws its pull on unsubscription', () => {
      const queue = make();
      const subscription = from(queue).subscribe();
      expect(queue.waitingConsumerCount).toBe(1);
      subscription.unsubscribe();
      queue.offer(1);
      expect(queue.drain()).toEqual([1]);
    });

    it('takes no more than it is asked for, and needs no stack for a full queue', async () => {
      const queue = make();
      queue.addAll(range(20_000));
      queue.close();
      expect(await lastValueFrom(from(queue).pipe(take(2), toArray()))).toEqual([0, 1]);
      expect(await lastValueFrom(from(queue).pipe(toArray()))).toEqual(range(20_000).slice(2));
    });

    it('keeps order when a subscriber feeds the queue, and passes on its error', async () => {
      const queue = make<number>();
      const seen: number[] = [];
      const next = (n: number) => {
        if (n === 0) queue.addAll([2, 3]);
        if (n === 3) queue.close('failed');
        seen.push(n);
      };
      const failure = new Promise((error) => from(queue).subscribe({ next, error }));
      queue.addAll([0, 1]);
      expect([await failure, seen]).toEqual(['failed', [0, 1, 2, 3]]);
    });
  });

  it('reports to the operators at the match, and says whether a withdrawal won', () => {
    const queue = make();
    const log: unknown[] = [];
    const fail = (error: unknown) => log.push(error);
    const receiver = { receive: (value: unknown) => log.push(value), end: () => log.push('end'), fail };
    const sender = { delivered: () => log.push('delivered'), fail };
    for (const wait of [() => queue[beginPull](receiver), () => queue[beginTransfer]('no', sender)]) {
      const withdrawn = wait();
      expect([withdrawn.withdraw(), withdrawn.withdraw()]).toEqual([true, false]);
    }
    const waits = [queue[beginPull](receiver), queue[beginTransfer]('yes', sender)];
    expect(waits.map((wait) => wait.withdraw())).toEqual([false, false]);
    expect(log).toEqual(['yes', 'delivered']);
  });

  it('names a bad option, at the call', () => {
    const queue: any = make(); // eslint-disable-line @typescript-eslint/no-explicit-any
    expect(() => make({ capacity: -1 })).toThrow(/capacity must be an integer of at least 0/);
    expect(() => make({ size: 1 } as never)).toThrow(/no option "size"/);
    expect(() => queue.take({ timeout: 1 })).toThrow(/take has no option "timeout"/);
    expect(() => queue.poll(100)).toThrow(/options of poll must be an object/);
    expect(() => queue.offer(1, { timeout: NaN })).toThrow(/timeout must be from 0/);
    expect(() => queue.put(1, { signal: {} })).toThrow(/signal must be an AbortSignal/);
    expect(() => queue.drain(1.5)).toThrow(/max must be an integer/);
    expect(() => queue.addAll(1)).toThrow(/must be an Iterable/);
    expect(queue.size).toBe(0);
  });

  it.each([-1, -0.5, -Infinity])('takes %d for 0, as a timeout and as the most to drain', async (timeout) => {
    const queue = make({ capacity: 1 });
    expect(await queue.poll({ timeout })).toBeUndefined();
    expect(await queue.tryTransfer('unwanted', { timeout })).toBe(false);
    expect(await queue.offer('first', { timeout })).toBe(true);
    expect(await queue.offer('second', { timeout })).toBe(false);
    expect(queue.drain(timeout)).toEqual([]);
    expect(await queue.poll({ timeout })).toBe('first');
    const taken = queue.take();
    expect(await queue.tryTransfer('wanted', { timeout })).toBe(true);
    expect(await taken).toBe('wanted');
  });

  it("loses no element to RxJS's from, though Symbol.observable was polyfilled after the queue was made", async () => {
    expect(await runProgram('polyfilled', name)).toEqual({ seen: ['seen'], left: ['kept'] });
  });

  it('keeps no memory for withdrawn waits or delivered elements', async () => {
    const { growth, isCollected } = await runProgram('withdrawals', name);
    expect(growth).toBeLessThan(2 ** 20);
    expect(isCollected).toBe(true);
  });
});
