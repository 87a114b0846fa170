import fc from 'fast-check';
import { LinkedTransferQueue, type TransferQueue } from 'forkjoin-rx';
import { QueueModel, type Result } from './queue-model';
import { bothQueues, range, turn } from './support';

const FAILURES = { ChannelClosedError: 'closed', CancellationError: 'removed', RangeError: 'no room' };
const stateOfError = (error) => (typeof error === 'string' ? error : FAILURES[error.name]);
const stateOfSend = (sent: unknown) => (sent === false ? 'gave up' : 'sent');

function attempt(send: () => unknown) {
  try {
    return stateOfSend(send());
  } catch (error) {
    return stateOfError(error);
  }
}

/** Does each step to a queue and to the model. `n` is a small random number. */
function driver(queue: TransferQueue<number>, model: QueueModel) {
  const calls: { actual: Result; expected: Result; deadline: number; cancel(): void }[] = [];
  let time = 0;
  let next = 0;

  function start(expected: Result, call: (signal: AbortSignal) => Promise<unknown>, timeout = Infinity) {
    const controller = new AbortController();
    const actual: Result = { state: 'pending' };
    call(controller.signal).then(
      (state) => (actual.state = state),
      (error) => (actual.state = stateOfError(error)),
    );
    calls.push({ actual, expected, deadline: time + timeout, cancel: () => controller.abort('cancelled') });
    if (timeout === 0) model.withdraw(expected, 'gave up');
  }
  const send = (method: 'put' | 'transfer') => () =>
    start(model.send(++next, method === 'transfer'), (signal) =>
      queue[method](next, { signal }).then(stateOfSend),
    );
  const sendTimed = (method: 'offer' | 'tryTransfer') => (timeout: number) => {
    const call = (signal: AbortSignal) => queue[method](next, { signal, timeout }).then(stateOfSend);
    start(model.send(++next, method === 'tryTransfer'), call, timeout);
  };
  const sendNow = (method: 'offer' | 'tryTransfer') => () =>
    expect(model.sendNow(++next, method === 'tryTransfer')).toBe(attempt(() => queue[method](next)));

  const steps = {
    put: send('put'),
    transfer: send('transfer'),
    timedOffer: sendTimed('offer'),
    timedTransfer: sendTimed('tryTransfer'),
    offer: sendNow('offer'),
    tryTransfer: sendNow('tryTransfer'),
    addAll(n: number) {
      const values = range(n).map(() => ++next);
      expect(attempt(() => queue.addAll(values))).toBe(model.addAll(values));
    },
    take: () => start(model.take(), (signal) => queue.take({ signal })),
    timedPoll(timeout: number) {
      const expected = model.take();
      const nothing = () => (expected.state === 'closed' ? 'closed' : 'gave up');
      start(
        expected,
        (signal) => queue.poll({ signal, timeout }).then((value) => value ?? nothing()),
        timeout,
      );
    },
    iterate() {
      start(model.take(), async (signal) => {
        const iterator = queue[Symbol.asyncIterator]();
        signal.onabort = () => iterator.return!();
        const { done, value } = await iterator.next();
        return done ? (signal.reason ?? 'closed') : value;
      });
    },
    poll: () => expect(queue.poll()).toBe(model.drain(1)[0]),
    drain: (n: number) => expect(queue.drain(n)).toEqual(model.drain(n)),
    cancel(n: number) {
      const pending = calls.filter((call) => call.expected.state === 'pending');
      if (pending.length === 0) return;
      const { cancel, expected } = pending[n % pending.length];
      cancel();
      model.withdraw(expected, 'cancelled');
    },
    tick() {
      jest.advanceTimersByTime(1);
      time++;
      for (const call of calls) if (call.deadline === time) model.withdraw(call.expected, 'gave up');
    },
    remove(n: number) {
      if (!(queue instanceof LinkedTransferQueue)) return;
      const isChosen = (value: number) => (n === 0 ? value % 2 === 0 : value === next - n);
      expect(n === 0 ? queue.removeIf(isChosen) : queue.remove(next - n)).toBe(model.removeIf(isChosen));
      expect([queue.toArray(), [...queue.values()]]).toEqual([model.queued, model.queued]);
    },
    clear() {
      queue.clear();
      model.removeIf(() => true);
    },
    close(n: number) {
      queue.close(n === 0 ? 'failed' : undefined);
      model.close(n === 0 ? 'failed' : 'closed');
    },
    abort: () => expect(queue.abort('aborted')).toEqual(model.abort('aborted')),
  };

  return async (name: string, n: number) => {
    steps[name](n);
    await turn();
    const { queued, consumers, capacity, end } = model;
    expect([
      queue.size,
      queue.peek(),
      queue.remainingCapacity,
      queue.waitingConsumerCount,
      queue.isClosed,
    ]).toEqual([queued.length, queued[0], capacity - queued.length, consumers.length, end !== undefined]);
    expect(calls.map((call) => call.actual.state)).toEqual(calls.map((call) => call.expected.state));
  };
}

const common =
  'put transfer timedOffer timedTransfer offer tryTransfer addAll take timedPoll iterate poll drain cancel tick remove';
const stepName = fc.oneof(
  { arbitrary: fc.constantFrom(...common.split(' ')), weight: 30 },
  { arbitrary: fc.constantFrom('clear', 'clear', 'close', 'abort'), weight: 2 },
);
const scripts = fc.array(fc.tuple(stepName, fc.nat(3)), { maxLength: 50, size: 'max' });

beforeEach(() => jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] }));
afterEach(() => jest.useRealTimers());

it.each(bothQueues)('%s behaves as the sequential model does', async (_, make) => {
  const property = fc.asyncProperty(fc.constantFrom(0, 1, 3, Infinity), scripts, async (capacity, script) => {
    const queue = make<number>({ capacity });
    const step = driver(queue, new QueueModel(capacity));
    try {
      for (const [name, n] of script) await step(name, n);
      await step('abort', 0);
      expect(jest.getTimerCount()).toBe(0);
    } finally {
      queue.abort();
    }
  });
  await fc.assert(property, { seed: 166, numRuns: 300 });
});
