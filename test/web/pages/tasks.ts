import { defineCompleter, defineTask, move, registerError, taskSignal, throwIfCancelled } from 'forkjoin-rx';

const task = <F>(fn: F) => defineTask(import.meta.url, fn as never) as F & Record<string, never>;
const thread = Math.random();

export class ParseError extends SyntaxError {
  override name = 'ParseError';
  line = 7;
}
registerError(ParseError);

function block(path: string) {
  const request = new XMLHttpRequest();
  request.open('GET', path, false);
  request.send();
}

/** A worker is named after its test's channel. */
const channel = new BroadcastChannel(self.name);
const note = (text: unknown) => channel.postMessage(text);

export const echo = task((value) => value);
export const list = task((...args) => args);
export const whichThread = task(() => thread);
export const concat = task((a, b) => a + b);
export const callback = task(() => ({ done() {} }));
export const invert = task((pixels: Uint8Array) => move(pixels.map((pixel) => 255 - pixel)));
export const allocate = task((bytes: number) => (note('allocated'), new Uint8Array(bytes)));
export const isMovedBack = task(() => globalThis.kept.length === 0);
export const keepAndMove = task(() => move((globalThis.kept = new Uint8Array(8))));

export const parse = task(function parseInWorker() {
  throw Object.assign(new ParseError('bad', { cause: new RangeError('deep') }), { found: new Set([1]) });
});
export const raise = task((thrown) => {
  throw thrown;
});

/** Each value says that it runs. `slow` then blocks its thread until the gate opens, and a negative one fails. */
export const blockAt = task((value, slow, gate) => {
  note(value);
  if (value === slow) block(`/wait/${gate}`);
  if (value < 0) throw new RangeError('negative');
  return value;
});
export const awaitAt = task(async (value, slow, gate) => {
  note(value);
  if (value === slow || slow === 'all') await fetch(`/wait/${gate}?${value}`);
  return value;
});
/** Like `blockAt`, but as quick as can be unless `timeOf` gives a value some milliseconds of work. */
export const quickBut = task((value, slow, gate, timeOf) => {
  if (value === slow) blockAt(value, slow, gate);
  if (value in timeOf) for (const end = performance.now() + timeOf[value]; performance.now() < end;);
  return value;
});
/** Every so often, one takes longer than a slice. */
export const uneven = task((value) => {
  note(value);
  if (value % 700 === 699) for (const end = performance.now() + 50; performance.now() < end;);
  return value.pixels ?? value;
});
export const pauseAtSeven = task(async (pixels: Uint8Array) => {
  if (pixels[0] === 7) await new Promise((resolve) => setTimeout(resolve));
  return move(pixels);
});

export const count = task(function* (length: number) {
  try {
    for (let index = 0; index < length; index++) yield (globalThis.yielded = index);
  } finally {
    note('finally');
  }
});
export const lastYielded = task(() => globalThis.yielded);
export const repeat = task(async function* ([value, times]) {
  for (let index = 0; index < times; index++) yield value;
});
export const yieldThenBlock = task(function* (gate: string) {
  yield 'before';
  block(`/wait/${gate}`);
  yield 'after';
});

export const spin = task((spins: boolean) => {
  if (spins) for (note('spinning'); ;);
  return thread;
});
export const spinLater = task(async () => {
  await new Promise((resolve) => setTimeout(resolve, 20));
  for (note('spinning'); ;);
});
/** What it leaves behind spins once the result is out, and before any message is read. */
export const leaveSpinning = task(async (gate: string) => {
  await new Promise((resolve) => setTimeout(resolve, 20));
  note('blocking');
  block(`/wait/${gate}`);
  void (async () => {
    for (let turn = 0; turn < 100; turn++) await undefined;
    spin(true);
  })();
});
export const spinAfter = task(async (gate: string) => {
  note('waiting');
  await fetch(`/wait/${gate}`);
  spin(true);
});
/** Ends at once, or as soon as it is cancelled. Its callback spins when the gate opens. */
export const leaveCallback = task((gate: string, awaitsCancel: boolean) => {
  void fetch(`/wait/${gate}`).then(() => spin(true));
  return awaitsCancel && untilAborted();
});
/** It spins in the moment between the start of `wakeSpinner` and the end of that turn of the event loop. */
export const spinWhenWoken = task(async () => {
  await new Promise((resolve) => note(((globalThis.wake = resolve), 'waiting')));
  spin(true);
});
export const wakeSpinner = task(() => new Promise(() => globalThis.wake()));
export const blockLater = task(async (gate: string) => {
  await new Promise((resolve) => setTimeout(resolve, 20));
  return blockAt(1, 1, gate);
});
export const blockInLaterTurn = task(function* (gate: string) {
  // Past the end of its slice, so that it is resumed in a turn of its own.
  for (const end = performance.now() + 50; performance.now() < end;);
  yield* ['before', 'in the same turn'];
  yield blockAt(1, 1, gate);
});
export const check = task(() => {
  for (;;) throwIfCancelled();
});
export const untilAborted = task(() => {
  const signal = taskSignal();
  note('waiting');
  return new Promise((resolve) => signal.addEventListener('abort', () => resolve(note(signal.reason.name))));
});
export const never = task(() => new Promise(() => note('waiting')));
export const die = task((how: string) => {
  const error = new ParseError('stray');
  if (how === 'throw') setTimeout(() => raise(error));
  else if (how === 'reject') void Promise.reject(error);
  else close();
  return new Promise(() => {});
});

export const fib = task((n: number) => {
  if (n < 2) return n;
  const left = fib.fork(n - 1);
  return fib(n - 2) + left.join();
});
export const forkOrder = task(() => {
  const fork = whichThread.fork();
  return [fork.isDone, fork.join() === thread, echo.invokeAll([[1], [2]])];
});
export const recurse = task((n: number) => recurse.fork(n + 1).join() + 1);
export const total = defineCompleter(import.meta.url, {
  compute(self, from: number, to: number) {
    if (to - from === 1) return self.complete(from);
    const middle = (from + to) >> 1;
    self.setPendingCount(2);
    self.fork(total, from, middle);
    self.fork(total, middle, to);
    self.tryComplete();
  },
  onCompletion: (_self, results: number[]) => results[0] + results[1],
});

/** Does what its plan says, which is to give `times` copies of `id`, or to fail if that is negative. */
export const follow = task(function* ({ id, times }) {
  if (times < 0) throw new RangeError(String(id));
  for (let index = 0; index < times; index++) yield id;
});
export const followLater = task(async function* (plan) {
  if (plan.waits) await new Promise((resolve) => setTimeout(resolve));
  yield* follow(plan);
});

export const isEven = task((value) => value % 2 === 0);
export const emptyText = task(() => '');
export const failAtMultiples = task((value, factor) => {
  if (value > 0 && value % factor === 0) throw new ParseError(`No ${value}`);
  return value;
});
/** Gives `value.0`, `value.1` and so on, for ever. */
export const endless = task(function* (value) {
  note('opened');
  try {
    for (let index = 0; ; index++) yield `${value}.${index}`;
  } finally {
    note('closed');
  }
});
