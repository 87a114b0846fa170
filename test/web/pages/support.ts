import { WebWorkerExecutor } from 'forkjoin-rx/web';
import * as tasks from './tasks';

export { tasks };

export const range = (length: number) => Array.from({ length }, (_, index) => index);
export const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    (value) => ({ value }),
    (error) => error,
  );

export async function until(condition: () => boolean) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 1));
}

/** What tasks have said during this test. */
export const notes: unknown[] = [];
let channel = newChannel();

/** One for each test, as notes may arrive after its end. */
function newChannel() {
  return Object.assign(new BroadcastChannel(crypto.randomUUID()), {
    onmessage: ({ data }) => notes.push(data),
  });
}

export function newGate() {
  const name = crypto.randomUUID();
  return { name, open: () => fetch(`/open/${name}`) };
}

const pools: WebWorkerExecutor[] = [];

// Closing also shows that no value was left without an outcome.
afterEach(async () => {
  await Promise.all(pools.splice(0).map((pool) => pool.close()));
  channel.close();
  channel = newChannel();
  notes.length = 0;
});

/** `scripts` are those of its first workers. `seen` counts what happens to them. */
export function newPool({ scripts = [] as string[], ...options } = {}) {
  const seen = { started: 0, ended: 0, messages: 0 };
  class Watched extends Worker {
    override postMessage(message, transfer) {
      seen.messages++;
      super.postMessage(message, transfer);
    }

    override terminate() {
      seen.ended++;
      super.terminate();
    }
  }
  const worker = () =>
    new Watched(scripts[seen.started++] ?? '/worker.js', { type: 'module', name: channel.name });
  pools.push(new WebWorkerExecutor({ tasks, worker, parallelism: 2, ...options }));
  return Object.assign(pools.at(-1), { seen });
}

/** With both of its workers loaded. */
export async function warmPool(options = {}) {
  const pool = newPool(options);
  const gate = newGate();
  const calls = [0, 1].map((value) => pool.invoke(tasks.blockAt, value, value, gate.name));
  await until(() => notes.length === 2);
  await gate.open();
  await Promise.all(calls);
  notes.length = pool.seen.messages = 0;
  return pool;
}

/** Collects what a stream emits. `ended` gives its error, if it has one. */
export function watch(stream) {
  const values = [];
  let subscription;
  const ended = new Promise((resolve) => {
    subscription = stream.subscribe({
      next: (value) => values.push(value),
      error: resolve,
      complete: resolve,
    });
  });
  return { values, ended, stop: () => subscription.unsubscribe() };
}
