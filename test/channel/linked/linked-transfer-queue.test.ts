import { CancellationError, ChannelClosedError, LinkedTransferQueue, select } from 'forkjoin-rx';
import { from } from 'rxjs';
import { isPending } from '../support';

describe('LinkedTransferQueue', () => {
  it('starts filled and open from an iterable, and hands over the very objects', async () => {
    const element = {};
    const queue = LinkedTransferQueue.from([element]);
    expect(await queue.take()).toBe(element);
    expect(queue.isClosed).toBe(false);
    expect(() => LinkedTransferQueue.from([1, 2], { capacity: 1 })).toThrow(/no room/);
    expect(() => LinkedTransferQueue.from(null as never)).toThrow(/must be an Iterable/);
  });

  it('compares as an array does, and removes only the first match', async () => {
    const queue = new LinkedTransferQueue();
    const transfer = queue.transfer(NaN);
    queue.addAll([0, NaN]);
    expect([queue.includes(NaN), queue.includes(-0), queue.includes(undefined)]).toEqual([true, true, false]);
    expect([queue.remove(NaN), queue.remove(7), queue.toArray()]).toEqual([true, false, [0, NaN]]);
    await expect(transfer).rejects.toThrow(CancellationError);
  });

  it("removes nothing if removeIf's test throws", () => {
    const queue = LinkedTransferQueue.from([{ stale: true }, null]);
    expect(() => queue.removeIf((element) => element!.stale)).toThrow(/null/);
    expect(queue.size).toBe(2);
  });

  it('lets values() go on while the queue changes', () => {
    const queue = LinkedTransferQueue.from([1, 2, 3, 4, 5]);
    const seen: number[] = [];
    for (const value of queue.values()) {
      seen.push(value);
      if (value === 2) queue.removeIf((n) => n === 2 || n === 3);
      if (value === 5) queue.offer(6);
    }
    expect([seen, queue.toArray()]).toEqual([
      [1, 2, 4, 5, 6],
      [1, 4, 5, 6],
    ]);
  });

  it('completes an addAll whose first consumer closes the queue', async () => {
    const queue = new LinkedTransferQueue();
    const subscription = from(queue).subscribe(() => {
      subscription.unsubscribe();
      queue.close();
    });
    const [second, third] = [queue.take(), queue.take()];
    queue.addAll([1, 2]);
    expect(await second).toBe(2);
    await expect(third).rejects.toThrow(ChannelClosedError);
  });
});

describe('select', () => {
  const pair = () => [new LinkedTransferQueue(), new LinkedTransferQueue()];

  it('takes from the first listed queue that has an element, and from no other', async () => {
    const [a, b, c] = [
      new LinkedTransferQueue(),
      LinkedTransferQueue.from(['b']),
      LinkedTransferQueue.from(['c']),
    ];
    const { queue, value } = await select([a, b, c]);
    expect([queue === b, value, a.hasWaitingConsumer, c.size]).toEqual([true, 'b', false, 1]);
  });

  it('waits on all, and stops waiting on the rest at the instant of a match', async () => {
    const [a, b] = pair();
    const selected = select([a, b, b]);
    expect([b.tryTransfer(1), a.tryTransfer(2), b.tryTransfer(3)]).toEqual([true, false, false]);
    expect((await selected)!.value).toBe(1);
  });

  it('withdraws on a timeout or a signal', async () => {
    const [a, b] = pair();
    expect(await select([a, b], { timeout: 1 })).toBeUndefined();
    const controller = new AbortController();
    const selected = select([a, b], { signal: controller.signal });
    controller.abort('stop');
    await expect(selected).rejects.toBe('stop');
    expect(a.waitingConsumerCount + b.waitingConsumerCount).toBe(0);
    a.offer(1);
    await expect(select([a], { signal: controller.signal })).rejects.toBe('stop');
    expect(a.size).toBe(1);
  });

  it('passes over ended queues until all have ended', async () => {
    const [a, b] = pair();
    a.close();
    const selected = select([a, b]);
    expect(await isPending(selected)).toBe(true);
    b.close();
    await expect(selected).rejects.toThrow(ChannelClosedError);
  });

  it('rejects with the error of a queue that fails', async () => {
    const [a, b] = pair();
    const selected = select([a, b]);
    b.close('broken');
    await expect(selected).rejects.toBe('broken');
    expect(a.hasWaitingConsumer).toBe(false);
  });

  it('names a bad argument', () => {
    expect(() => select([])).toThrow(/at least one queue/);
    expect(() => select([new LinkedTransferQueue(), [] as never])).toThrow(/queues\[1\] of select must be/);
    expect(() => select(pair(), { timeout: NaN })).toThrow(/timeout/);
  });

  it('takes a negative timeout for 0', async () => {
    const [a, b] = pair();
    expect(await select([a, b], { timeout: -1 })).toBeUndefined();
    b.offer('ready');
    expect(await select([a, b], { timeout: -1 })).toEqual({ queue: b, value: 'ready' });
  });
});
