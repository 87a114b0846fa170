import { ChannelClosedError, SerializationError, SharedTransferQueue } from 'forkjoin-rx';
import { from } from 'rxjs';
import { collect, isPending, range, runProgram, turn } from '../support';

/** Another object for the same queue, which knows only what is in shared memory, as another thread would. */
const twin = <T>(queue: SharedTransferQueue<T>) => SharedTransferQueue.attach<T>(queue.handle);

describe('elements', () => {
  it('are copied when they are sent', () => {
    const queue = new SharedTransferQueue();
    const element = { list: [1, -0, 2n ** 80n], bytes: Buffer.from('text'), when: new Date(5) };
    queue.offer(element);
    element.list.length = 0;
    expect(twin(queue).poll()).toEqual({ ...element, list: [1, -0, 2n ** 80n] });
  });

  it('survive in any size, however the free blocks are scattered', () => {
    const queue = new SharedTransferQueue<string>({ maxBytes: 200_000 });
    const inside: string[] = [];
    for (const n of range(600)) {
      const element = `${n},`.repeat(n % 50 === 0 ? 30_000 : (n * 37) % 400);
      while (!queue.offer(element)) expect(queue.poll()).toBe(inside.shift());
      inside.push(element);
    }
    expect(queue.drain()).toEqual(inside);
    expect(queue.offer('x'.repeat(199_990))).toBe(true);
  });

  it('may be megabytes', () => {
    const queue = new SharedTransferQueue<Buffer>();
    const large = Buffer.alloc(3 * 2 ** 20, 'fork and join');
    queue.addAll([large, Buffer.from('small')]);
    expect([large.equals(queue.peek()!), large.equals(queue.poll()!)]).toEqual([true, true]);
    expect(String(queue.poll())).toBe('small');
  });

  it('are refused clearly if they are too large or not data, and the queue is unharmed', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 256 });
    await expect(queue.put('x'.repeat(300))).rejects.toThrow(/takes 304 bytes.*maxBytes is 256/);
    await expect(queue.transfer({ run() {} })).rejects.toThrow(/element\.run is a function/);
    expect(() => queue.offer(new Int32Array(new SharedArrayBuffer(8)))).toThrow(/SharedArrayBuffer/);
    expect(() => queue.putSync({ queue })).toThrow(SerializationError);
    expect(() => queue.addAll([1, Symbol()])).toThrow(SerializationError);
    expect([queue.offer(1), queue.drain()]).toEqual([true, [1]]);
  });

  it('may use the queue from a getter', () => {
    const queue = new SharedTransferQueue();
    queue.offer({
      get inner() {
        return queue.offer('first');
      },
    });
    expect(queue.drain()).toEqual(['first', { inner: true }]);
  });
});

describe('maxBytes', () => {
  it('makes producers wait, in order, and a close does not cut them off', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 128 });
    const sends = [queue.put(0), queue.put(1), queue.put(2), queue.transfer(3), queue.put(4)];
    expect([await isPending(sends[2]), queue.offer(9), queue.size]).toEqual([true, false, 2]);
    twin(queue).close();
    await expect(queue.put(9)).rejects.toThrow(ChannelClosedError);
    expect(await collect(twin(queue))).toEqual(range(5));
    await Promise.all(sends);
  });

  it('lets a producer that waits for bytes be withdrawn or aborted', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 64 });
    queue.offer(0);
    expect(await queue.offer(1, { timeout: 1 })).toBe(false);
    const put = queue.put(2);
    expect(queue.abort('stop')).toEqual([0, 2]);
    await expect(put).rejects.toBe('stop');
  });

  it('is given back by withdrawn transfers and refused batches, behind an element that stays', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 192 });
    queue.offer('stays');
    for (const n of range(100)) {
      const controller = new AbortController();
      const transfers = [n, n].map((value) => queue.transfer(value, { signal: controller.signal }));
      controller.abort();
      await Promise.allSettled(transfers);
      expect(() => queue.addAll([1, 2, 3])).toThrow(/no room/);
    }
    queue.addAll([1, 2]);
    expect(queue.drain()).toEqual(['stays', 1, 2]);
  });

  it('is checked, as is a handle', () => {
    expect(() => new SharedTransferQueue({ maxBytes: Infinity })).toThrow(/maxBytes must be an integer from/);
    for (const handle of [undefined, {}, new SharedArrayBuffer(0), new SharedArrayBuffer(4096)]) {
      expect(() => SharedTransferQueue.attach(handle as never)).toThrow(/must be a queue's handle/);
    }
  });
});

describe('between two ends', () => {
  it('keeps an element for the consumer that waited, yet loses none if it unsubscribes first', async () => {
    const queue = new SharedTransferQueue();
    const subscription = from(twin(queue)).subscribe();
    const transfer = queue.transfer(1);
    expect([queue.size, queue.hasWaitingConsumer, queue.poll()]).toEqual([0, false, undefined]);
    subscription.unsubscribe();
    expect([await isPending(transfer), queue.poll()]).toEqual([true, 1]);
  });

  it('lets a tryTransfer win over a later abort, without overtaking a put', async () => {
    const queue = new SharedTransferQueue();
    const controller = new AbortController();
    const other = twin(queue);
    const takes = range(2).map(() => other.take({ signal: controller.signal }));
    expect([queue.offer(1), queue.tryTransfer(2), queue.tryTransfer(3)]).toEqual([true, true, false]);
    controller.abort();
    expect(await Promise.all(takes)).toEqual([1, 2]);
  });

  it('passes over a consumer whose thread is blocked, which keeps its wait', async () => {
    const queue = new SharedTransferQueue();
    const frozen = twin(queue).take();
    queue.offer(1);
    expect(queue.takeSync()).toBe(1);
    await queue.transfer(2);
    expect(await frozen).toBe(2);
  });

  it('serves more waiting consumers than shared memory has room to list', async () => {
    const queue = new SharedTransferQueue();
    const takes = range(5000).map(() => queue.take());
    expect(queue.waitingConsumerCount).toBe(5000);
    twin(queue).addAll(range(5000));
    expect(await Promise.all(takes)).toEqual(range(5000));
  });

  it('carries the error of close, even when full, or says what it was', async () => {
    const queue = new SharedTransferQueue({ maxBytes: 64 });
    queue.offer(1);
    queue.close(Object.assign(new RangeError('upstream'), { code: 'E1' }));
    await expect(collect(twin(queue))).rejects.toMatchObject({ name: 'RangeError', code: 'E1' });
    queue.abort(Object.assign(new Error('huge'), { body: 'x'.repeat(100_000) }));
    await expect(twin(queue).take()).rejects.toThrow(/could not store: Error: huge/);
  });
});

describe('the event loop', () => {
  it('turns although a consumer always finds an element', async () => {
    const queue = new SharedTransferQueue<number>();
    let hasTurned = false;
    void turn().then(() => (hasTurned = true));
    queue.offer(0);
    let expected = 0;
    for await (const n of queue) {
      expect(n).toBe(expected++);
      if (hasTurned) break;
      queue.offer(n + 1);
    }
  });

  it('is kept alive by a pending wait, and by nothing else', async () => {
    expect(await runProgram('keepAlive')).toEqual({ taken: 'late' });
  });

  it('lets go of a queue whose waits were withdrawn', async () => {
    expect(await runProgram('abandonedQueue')).toEqual({ isCollected: true });
  });
});
