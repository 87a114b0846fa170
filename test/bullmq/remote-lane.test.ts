import { setImmediate } from 'node:timers/promises';
import { RemoteLane } from '../../src/bullmq/remote-lane';

/** A lane whose jobs go no further than a list, so that a test can play the servers' part step by step. */
function newLane(options = {}) {
  const jobs = [];
  const host = {
    isClosing: false,
    checkOpen() {},
    setBusy: jest.fn(),
    pack: (stored) => ({ stored, bytes: 1 }),
    defer: (callback) => void setImmediate().then(callback),
    addJob(_spec, _args, values, listener) {
      const job = { ...listener, values: values.map(({ stored }) => stored), cancel: jest.fn() };
      jobs.push(job);
      return job.cancel;
    },
  };
  const sink = { resolve: jest.fn(), reject: jest.fn(), yield() {}, flush() {}, abort() {} };
  const spec = {
    task: 'echo',
    mode: 'map' as const,
    args: [],
    concurrency: Infinity,
    timeout: Infinity,
    ...options,
  };
  return { jobs, host, sink, lane: new RemoteLane(host, spec, sink) };
}

const reply = (outcomes, returned = []) => ({ outcomes, returned, elapsed: 1, bytes: 1 });

test('a paused lane adds no job, until its executor closes', async () => {
  const { jobs, host, lane } = newLane();
  lane.setPaused(true);
  lane.send(0, 'a');
  await setImmediate();
  expect(jobs).toEqual([]);
  host.isClosing = true;
  lane.send(1, 'b');
  await setImmediate();
  expect(jobs.map((job) => job.values)).toEqual([['a'], ['b']]);
});

test('a paused lane still sends a value that has come back, since later results may wait for it', async () => {
  const { jobs, lane } = newLane();
  lane.send(0, 'head');
  await setImmediate();
  lane.setPaused(true);
  lane.send(1, 'fresh');
  jobs[0].replied([reply([], [0])]);
  await setImmediate();
  expect(jobs.map((job) => job.values)).toEqual([['head'], ['head']]);
});

test('a job that runs twice gives each value one outcome', async () => {
  const { jobs, sink, lane } = newLane();
  lane.send(7, 'a');
  lane.send(8, 'b');
  await setImmediate();
  jobs[0].replied([reply([[0, true, 'first']]), reply([[0, false, 'again']], [0])]);
  jobs[1].replied([reply([], [0]), reply([[0, true, 'after it was returned']])]);
  await setImmediate();
  jobs[2].replied([reply([[0, true, 'second']])]);
  expect(jobs.map((job) => job.values)).toEqual([['a'], ['b'], ['b']]);
  expect(sink.resolve.mock.calls.map(([key, value]) => [key, value])).toEqual([
    [7, 'first'],
    [8, 'second'],
  ]);
  expect(sink.reject).not.toHaveBeenCalled();
});

test('a job is over once each value has an outcome, even if its server never gets to say so', async () => {
  const { jobs, lane } = newLane({ concurrency: 1 });
  lane.send(0, 'a');
  lane.send(1, 'b');
  await setImmediate();
  jobs[0].replied([reply([[0, true, 'a']])]);
  await setImmediate();
  expect(jobs.map((job) => job.values)).toEqual([['a'], ['b']]);
  expect(jobs[0].cancel).toHaveBeenCalled();
});

test('a value whose job is lost is sent again, and fails only if its third loss has a reason too', async () => {
  const { jobs, sink, lane } = newLane();
  const reason = new Error('No outcome');
  lane.send(7, 'a');
  for (const loss of [reason, undefined, undefined, undefined, reason, reason]) {
    expect(sink.reject).not.toHaveBeenCalled();
    await setImmediate();
    jobs.at(-1).lost(loss);
  }
  await setImmediate();
  expect(jobs).toHaveLength(6);
  expect(sink.reject.mock.calls).toEqual([[7, reason]]);
});

test('a failure that ends the stream drops the values after it, and keeps those before it', async () => {
  const { jobs, host, lane } = newLane({ stopsAtFailure: true });
  for (const key of [0, 1, 2, 3, 4, 5]) lane.send(key, key);
  await setImmediate();
  jobs[1].replied([reply([[0, false, 'bad']])]);
  expect(jobs.map((job) => job.cancel.mock.calls.length)).toEqual([0, 1, 1, 1]);
  lane.send(6, 6);
  jobs[0].lost();
  await setImmediate();
  expect(jobs.map((job) => job.values)).toEqual([[0], [1], [2], [3], [0]]);
  expect(host.setBusy).toHaveBeenLastCalledWith(lane, true);
  jobs[4].replied([reply([[0, true, 0]])]);
  expect(host.setBusy).toHaveBeenLastCalledWith(lane, false);
});
