/* What the checklist and its support import from Node. All but the timers need zone.js. */

export const setTimeout = (delay: number) => new Promise((resolve) => globalThis.setTimeout(resolve, delay));
export const setImmediate = () => setTimeout(0);

export const getEventListeners = (target, type: string) => target.eventListeners(type);

export class AsyncLocalStorage {
  run(store: unknown, body: () => unknown) {
    return globalThis.Zone.current.fork({ name: 'store', properties: { store } }).run(body);
  }

  getStore() {
    return globalThis.Zone.current.get('store');
  }
}
