import { AsyncLocalStorage, createHook, executionAsyncResource } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import { ignore } from '../../promises';
import { RESOURCE_TYPE } from '../caller-context';
import { runtime } from '../host';
import { afterMicrotasks } from '../microtasks';
import { hookOverflowIsFatal, isNearEndOfStack } from './stack';

/** After this many continuations of one value in a row, it is taken to be awaiting in a loop. */
const BURST = 256;

/** Code that makes this many promises without awaiting may be recursing, so the stack is looked at. */
const PROMISES_PER_LOOK = 32;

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
  /** `value` awaits in a loop. Gives whether every pending continuation can do without hooks, by `lookUp`. */
  onBurst(value: T): boolean;
  /** From here to `leave`, the current value is only to be found by `lookUp`. */
  hide(): void;
}

const enum Sight {
  Full,
  /** A value stays entered from one continuation to the next, until another's begins. */
  NoEnds,
  /** New promises are not noted. */
  NoBeginnings,
  None,
}

/**
 * Carries a value across `await`, timers and I/O. Unlike `AsyncLocalStorage` it costs code that schedules nothing
 * no call at all, and it says when a continuation starts and stops.
 *
 * Promise hooks double the cost of an `await`, so a burst of them does with fewer. From Node 24 `AsyncLocalStorage`
 * needs none, but costs something for each call: it is only for values that are known to await in a loop.
 */
export class ContinuationTracker<T> {
  private readonly storage = new AsyncLocalStorage<T>();
  /** The kind of storage that needs hooks has this property. */
  readonly canCarry = !('kResourceStore' in this.storage);
  /** Bun has none, and Deno's miss I/O. Then every value must be carried, and is found only by `lookUp`. */
  readonly hasHooks = runtime === 'node';
  private hasCarried = false;
  private stopPromiseHooks = ignore;
  private sight = Sight.Full;
  /** Whose promise continuation has been entered. They never nest. */
  private running: T | undefined = undefined;
  private streakOwner: T | undefined = undefined;
  private streak = 0;
  private readonly watchesStack = hookOverflowIsFatal();
  private promisesSinceLook = 0;
  /** Who made the promises that were not noted, until the microtasks have run out. */
  private overflowing: T | undefined = undefined;

  constructor(private readonly listener: ContinuationListener<T>) {
    if (!this.hasHooks) return;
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
    if (this.sight !== Sight.Full && this.sight !== Sight.NoBeginnings) this.setPromiseHooks(Sight.Full);
  }

  private setPromiseHooks(sight: Sight): void {
    const { before, beforeInBurst, after } = this;
    const init = this.watchesStack ? this.initWithCare : this.init;
    const hooks = {
      [Sight.Full]: { init, before, after },
      [Sight.NoEnds]: { init, before: beforeInBurst },
      [Sight.NoBeginnings]: { before, after },
      [Sight.None]: undefined,
    }[sight];
    this.sight = sight;
    this.stopPromiseHooks();
    this.stopPromiseHooks = hooks === undefined ? ignore : (promiseHooks.createHook(hooks) as () => void);
  }

  private readonly init = (promise: Promise<unknown>): void => {
    const value = this.listener.current();
    if (value !== undefined) (promise as Stamped<T>)[OWNER] = value;
  };

  /** Takes itself away before an endless recursion gets to overflow the stack in it. */
  private readonly initWithCare = (promise: Promise<unknown>): void => {
    this.init(promise);
    if (++this.promisesSinceLook < PROMISES_PER_LOOK) return;
    this.promisesSinceLook = 0;
    if (!isNearEndOfStack()) return;
    this.overflowing = this.listener.current();
    this.setPromiseHooks(Sight.NoBeginnings);
    afterMicrotasks(() => (this.overflowing = undefined));
  };

  private readonly before = (promise: Promise<unknown>): void => {
    // The last continuation of a burst has had no `after`.
    this.after();
    this.promisesSinceLook = 0;
    if (this.sight === Sight.NoBeginnings) this.setPromiseHooks(Sight.Full);
    const value = (promise as Stamped<T>)[OWNER] ?? this.lookUp() ?? this.overflowing;
    if (value === undefined) return;
    this.listener.enter((this.running = value));
    this.streak = value === this.streakOwner ? this.streak + 1 : 0;
    this.streakOwner = value;
    if (this.streak === BURST) this.beginBurst(value);
  };

  private readonly beforeInBurst = (promise: Promise<unknown>): void => {
    this.promisesSinceLook = 0;
    if ((promise as Stamped<T>)[OWNER] === this.running) return;
    this.watchClosely();
    this.before(promise);
  };

  private readonly after = (): void => {
    if (this.running === undefined) return;
    this.running = undefined;
    this.listener.leave();
  };

  private beginBurst(value: T): void {
    this.streak = 0;
    process.nextTick(this.endBurst);
    if (!this.listener.onBurst(value)) return this.setPromiseHooks(Sight.NoEnds);
    this.setPromiseHooks(Sight.None);
    // Nothing would say if another value's continuation came next.
    this.listener.hide();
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
        const value = type === 'PROMISE' || type === RESOURCE_TYPE ? undefined : listener.current();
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
