import { AsyncLocalStorage, createHook, executionAsyncResource } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import { ignore } from '../promises';

/** After this many continuations of one value in a row, it is taken to be awaiting in a loop. */
const BURST = 256;

const OWNER = Symbol('forkjoin-rx.scope');

interface Stamped<T> {
  [OWNER]?: T;
}

export interface ContinuationListener<T> {
  /** What a continuation that is being scheduled belongs to. */
  current(): T | undefined;
  /** A continuation of `value` starts. Each call is followed by `leave`. */
  enter(value: T): void;
  leave(): void;
  /** `value` awaits in a loop. Says how much of its continuations may go unseen, until `watchClosely`. */
  onBurst(value: T): Sight;
}

export const enum Sight {
  /** Other values may have continuations pending. */
  Full,
  /** It is the only value, so it can stay entered. New promises are still marked, for the time after the burst. */
  MarksOnly,
  /** It was also run by `carry`, so they need no marks. */
  None,
}

/**
 * Carries a value across `await`, timers and I/O. Unlike `AsyncLocalStorage` it costs code that schedules nothing
 * no call at all, and it says when a continuation starts and stops.
 *
 * Promise hooks double the cost of an `await`, so they are taken off for the rest of a burst of them. From Node 24
 * `AsyncLocalStorage` needs no hook, but costs something for each call: it is only for values that need it.
 */
export class ContinuationTracker<T> {
  private readonly storage = new AsyncLocalStorage<T>();
  /** The kind of storage that needs hooks has this property. */
  readonly canCarry = !('kResourceStore' in this.storage);
  private hasCarried = false;
  private stopPromiseHooks = ignore;
  private isInBurst = false;
  /** Whose promise continuation has been entered. They never nest. */
  private running: T | undefined = undefined;
  private streakOwner: T | undefined = undefined;
  private streak = 0;

  constructor(private readonly listener: ContinuationListener<T>) {
    this.followCallbacks();
    this.setPromiseHooks(Sight.Full);
  }

  carry<R>(value: T, body: () => R): R {
    this.hasCarried = true;
    return this.storage.run(value, body);
  }

  /** For a continuation that was scheduled while no hook was on. */
  lookUp(): T | undefined {
    return this.hasCarried ? this.storage.getStore() : undefined;
  }

  /** Ends a burst. Otherwise it lasts until the microtasks have run out. */
  watchClosely(): void {
    if (!this.isInBurst) return;
    this.isInBurst = false;
    this.setPromiseHooks(Sight.Full);
  }

  private setPromiseHooks(sight: Sight): void {
    const { init, before, after } = this;
    this.stopPromiseHooks();
    if (sight === Sight.None) this.stopPromiseHooks = ignore;
    else
      this.stopPromiseHooks = promiseHooks.createHook(
        sight === Sight.Full ? { init, before, after } : { init },
      ) as () => void;
  }

  private readonly init = (promise: Promise<unknown>): void => {
    const value = this.listener.current();
    if (value !== undefined) (promise as Stamped<T>)[OWNER] = value;
  };

  private readonly before = (promise: Promise<unknown>): void => {
    // The last continuation of a burst has had no `after`.
    this.after();
    const value = (promise as Stamped<T>)[OWNER] ?? this.lookUp();
    if (value === undefined) return;
    this.listener.enter((this.running = value));
    this.streak = value === this.streakOwner ? this.streak + 1 : 0;
    this.streakOwner = value;
    if (this.streak === BURST) this.beginBurst(value);
  };

  private readonly after = (): void => {
    if (this.running === undefined) return;
    this.running = undefined;
    this.listener.leave();
  };

  private beginBurst(value: T): void {
    this.streak = 0;
    const sight = this.listener.onBurst(value);
    if (sight === Sight.Full) return;
    this.isInBurst = true;
    this.setPromiseHooks(sight);
    process.nextTick(this.endBurst);
  }

  private readonly endBurst = (): void => {
    this.watchClosely();
    this.after();
  };

  private followCallbacks(): void {
    const { listener } = this;
    const entered: boolean[] = [];
    const hook = createHook({
      init(_id, type, _trigger, resource: Stamped<T>) {
        const value = type === 'PROMISE' ? undefined : listener.current();
        if (value !== undefined) resource[OWNER] = value;
      },
      before: () => {
        const resource = executionAsyncResource() as Stamped<T>;
        // Where another hook has Node track promises, they come through here too.
        const value = resource instanceof Promise ? undefined : (resource[OWNER] ?? this.lookUp());
        entered.push(value !== undefined);
        if (value !== undefined) listener.enter(value);
      },
      after() {
        if (entered.pop() === true) listener.leave();
      },
    });
    withoutPromiseTracking(() => hook.enable());
  }
}

/**
 * An async hook is the only way to follow timers and I/O, but enabling one also has Node give every promise an id
 * and a context, which triples the cost of an `await`. Node asks for that through the public `promiseHooks`, so
 * this one request is ignored. Any hook that a task enables later makes its own. Should a later Node ask some other
 * way, tasks are followed as before, only more slowly.
 */
function withoutPromiseTracking(enable: () => void): void {
  // A preload has a hook that needs them, and enabling ours replaces its request.
  if (Object.getOwnPropertySymbols(Promise.resolve()).length > 0) return enable();
  const original = Object.getOwnPropertyDescriptor(promiseHooks, 'createHook') as PropertyDescriptor;
  Reflect.set(promiseHooks, 'createHook', () => ignore);
  try {
    enable();
  } finally {
    Object.defineProperty(promiseHooks, 'createHook', original);
  }
}
