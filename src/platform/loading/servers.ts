import { subscribe } from 'node:diagnostics_channel';
import { runtime } from '../host';

/* eslint-disable @typescript-eslint/no-require-imports -- only a worker that loads the entry file pays for these */

type Methods = Partial<Record<string, (...args: unknown[]) => unknown>>;

/** Calls back whenever this thread is about to open a server, where the runtime tells. It can't prevent that. */
export function onListening(listener: () => void): void {
  subscribe('tracing:net.server.listen:asyncStart', listener);
}

/** Has this thread call `check`, which may throw, before it opens a server or adds a process to a cluster. */
export function checkBeforeServing(check: (action: string) => void): void {
  const intercept = (owner: object, name: string, action = 'open a server'): void => {
    const original = (owner as Methods)[name];
    Reflect.set(owner, name, function (this: unknown, ...args: unknown[]) {
      check(action);
      return original?.apply(this, args);
    });
  };
  intercept((require('node:net') as typeof import('node:net')).Server.prototype, 'listen');
  intercept(require('node:cluster') as object, 'fork', 'fork a cluster');
  if (runtime === 'node') return;
  intercept((require('node:http') as typeof import('node:http')).Server.prototype, 'listen');
  const own = Reflect.get(globalThis, runtime === 'bun' ? 'Bun' : 'Deno') as object;
  for (const name of ['serve', 'listen']) intercept(own, name);
}
