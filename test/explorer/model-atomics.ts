import type { AtomicOperations } from '../../src/memory/atomics';
import { runningThread } from './model-thread';

// Globals are slow to reach from inside jest's sandbox.
const real = Atomics;
const FOREVER = Infinity;
const TARGET = Symbol('target');

const unwrap = (words: Int32Array): Int32Array => (words as { [TARGET]?: Int32Array })[TARGET] ?? words;
const addressOf = (words: Int32Array, index: number) => words.byteOffset / 4 + index;

/** Makes one access a step of the running thread. Outside a thread's body it just happens. */
function access<T>(name: string, words: Int32Array, index: number, perform: (words: Int32Array) => T) {
  const thread = runningThread();
  const target = unwrap(words);
  thread?.step();
  const before = target[index];
  const result = perform(target);
  thread?.log(() => {
    const change = target[index] === before ? '' : ` -> ${target[index]}`;
    return `${name} [${addressOf(target, index)}] ${before}${change}`;
  });
  return result;
}

/** Stands in for src/memory/atomics.ts. */
export const atomics: AtomicOperations = {
  load: (words, index) => access('load', words, index, (target) => real.load(target, index)),
  store: (words, index, value) => access('store', words, index, (target) => real.store(target, index, value)),
  add: (words, index, value) => access('add', words, index, (target) => real.add(target, index, value)),
  or: (words, index, value) => access('or', words, index, (target) => real.or(target, index, value)),
  exchange: (words, index, value) =>
    access('exchange', words, index, (target) => real.exchange(target, index, value)),
  compareExchange: (words, index, expected, value) =>
    access('compareExchange', words, index, (target) => real.compareExchange(target, index, expected, value)),
  notify: (words, index, count = FOREVER) =>
    access(
      'notify',
      words,
      index,
      () => runningThread()?.notify(words.buffer, addressOf(words, index), count) ?? 0,
    ),
  wait(words, index, expected, timeout = FOREVER) {
    if (access('wait', words, index, (target) => target[index]) !== expected) return 'not-equal';
    return runningThread()!.wait(words.buffer, addressOf(words, index), timeout !== FOREVER);
  },
  waitAsync(words, index, expected) {
    if (access('waitAsync', words, index, (target) => target[index]) !== expected)
      return { value: 'not-equal' };
    return { value: runningThread()!.waitAsync(words.buffer, addressOf(words, index)) };
  },
};

/** A view whose plain reads and writes are steps too, for code that races on purpose. */
export function stepwise(words: Int32Array): Int32Array {
  const isIndex = (key: string | symbol): key is string => typeof key === 'string' && key[0] <= '9';
  return new Proxy(words, {
    get(target, key) {
      if (key === TARGET) return target;
      return isIndex(key) ? access('read', target, +key, () => target[+key]) : Reflect.get(target, key);
    },
    set(target, key: string, value) {
      access('write', target, +key, () => (target[+key] = value));
      return true;
    },
  });
}
