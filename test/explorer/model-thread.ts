import type { Thread } from './scenario';
import type { Schedule, Waiter } from './schedule';

/** Thrown through the code under test to take a thread off the stack. */
export const UNWIND = Symbol('unwind');

let running: ModelThread | undefined;

/** The thread whose body is on the stack, if any. */
export function runningThread() {
  return running;
}

/**
 * Synchronous code can't be paused, so a thread is unwound and later run again from its start. Each of its
 * earlier turns is replayed on a snapshot of the memory as that turn found it. It therefore reads, plainly
 * or atomically, just what it read before, and arrives at the same place with the same private state.
 */
export class ModelThread implements Thread {
  /** For each turn so far: the step at which it began, and the snapshot it began with. */
  private readonly turns: { step: number; snapshot: number }[] = [];
  /** What the thread has learnt from outside shared memory. */
  private readonly observations: unknown[] = [];
  private hasFinished = false;
  private blocker: { isOver(): boolean; isTimed: boolean; isSleep: boolean } | undefined;
  private suspendedAt = 0;

  // The rest starts afresh with each replay.
  private steps = 0;
  private turn = 0;
  private observed = 0;
  private isUnwinding = false;
  private hasActed = false;
  private microtasks: (() => void)[] = [];
  private immediates: (() => void)[] = [];
  private timers: (() => void)[] = [];
  private listeners: { isDue(): boolean; callback(): void; isSleep: boolean }[] = [];

  constructor(
    private readonly schedule: Schedule,
    readonly name: string,
    private readonly setUp: (self: Thread) => () => void,
    private readonly index: number,
  ) {}

  get hasEnded() {
    return this.hasFinished || this.schedule.dead === this.name;
  }

  get canRun() {
    return !this.hasEnded && (this.blocker?.isOver() ?? true);
  }

  get canTimeOut() {
    return !this.hasEnded && this.blocker?.isTimed === true;
  }

  get isAsleep() {
    return !this.hasEnded && this.blocker?.isSleep === true;
  }

  private get isLive() {
    return this.turn === this.turns.length && !this.isUnwinding;
  }

  resume() {
    const { schedule } = this;
    this.turns.push({ step: this.suspendedAt, snapshot: schedule.latest });
    this.blocker = undefined;
    this.steps = this.turn = this.observed = 0;
    this.isUnwinding = this.hasActed = false;
    [this.microtasks, this.immediates, this.timers, this.listeners] = [[], [], [], []];
    schedule.snapshots.restore(this.index);
    const body = this.setUp(this);
    this.beginTurn();
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    running = this;
    try {
      body();
      this.runEventLoop();
      // The body may have caught the unwinding.
      if (this.isUnwinding) return;
      this.hasFinished = true;
      this.suspend();
    } catch (error) {
      if (!this.isUnwinding) throw error;
    } finally {
      running = undefined;
    }
  }

  /** Whatever `finally` blocks write after this is not kept. */
  suspend() {
    this.isUnwinding = true;
    this.suspendedAt = this.steps;
    this.schedule.snapshots.save(++this.schedule.latest);
  }

  step() {
    if (this.arrive() && this.isLive) this.schedule.offerSwitch(this, this.hasActed);
    this.hasActed = this.isLive;
  }

  /** Runs `look` the first time only, and gives the same answer in every replay. */
  observe<T>(look: () => T) {
    if (this.isUnwinding) throw UNWIND;
    if (this.isLive) this.observations.push(look());
    return this.observations[this.observed++] as T;
  }

  log(describe: () => string) {
    if (this.isLive) this.schedule.trace?.push(`${this.name}: ${describe()}`);
  }

  note(event: string, value?: unknown) {
    if (this.isLive) this.schedule.history.push({ thread: this.name, event, value });
    this.log(() => `${event} ${JSON.stringify(value) ?? ''}`);
  }

  choose(count: number) {
    return this.observe(() => this.schedule.choices.choose(count));
  }

  outlive(name: string) {
    const other = this.schedule.find(name);
    this.block(() => other.hasEnded, false, true);
    return this.schedule.dead === name;
  }

  queueMicrotask(callback: () => void) {
    this.microtasks.push(callback);
  }

  setImmediate(callback: () => void) {
    this.immediates.push(callback);
  }

  setTimeout(callback: () => void) {
    this.timers.push(callback);
  }

  onDeath(name: string, callback: () => void) {
    this.listeners.push({ isDue: () => this.schedule.dead === name, callback, isSleep: false });
  }

  wait(buffer: ArrayBufferLike, address: number, isTimed: boolean) {
    const waiter = this.enlist(buffer, address);
    this.block(() => waiter.isNotified, isTimed, true);
    return this.observe(() => {
      this.schedule.waiters = this.schedule.waiters.filter((other) => other !== waiter);
      return waiter.isNotified ? 'ok' : 'timed-out';
    });
  }

  /** Gives a bare thenable: a real promise would call back outside the schedule. */
  waitAsync(buffer: ArrayBufferLike, address: number) {
    const waiter = this.enlist(buffer, address);
    const then = (onWoken: (result: string) => void) => {
      this.listeners.push({ isDue: () => waiter.isNotified, callback: () => onWoken('ok'), isSleep: true });
    };
    return { then } as unknown as Promise<string>;
  }

  notify(buffer: ArrayBufferLike, address: number, count: number) {
    return this.observe(() => {
      const woken = this.schedule.waiters
        .filter((waiter) => !waiter.isNotified && waiter.buffer === buffer && waiter.address === address)
        .slice(0, count);
      for (const waiter of woken) waiter.isNotified = true;
      return woken.length;
    });
  }

  private enlist(buffer: ArrayBufferLike, address: number) {
    return this.observe(() => {
      const waiter: Waiter = { thread: this, buffer, address, isNotified: false };
      this.schedule.waiters.push(waiter);
      return waiter;
    });
  }

  /** Counts a step. False if the thread was suspended here before, and has now been given its next turn. */
  private arrive() {
    if (this.isUnwinding) throw UNWIND;
    if (++this.steps !== this.turns[this.turn]?.step) return true;
    this.beginTurn();
    return false;
  }

  private beginTurn() {
    this.schedule.snapshots.restore(this.turns[this.turn++].snapshot);
  }

  private block(isOver: () => boolean, isTimed: boolean, isSleep: boolean) {
    if (!this.arrive() || !this.isLive || isOver()) return;
    this.blocker = { isOver, isTimed, isSleep };
    this.suspend();
    throw UNWIND;
  }

  private runEventLoop() {
    for (;;) {
      while (this.microtasks.length > 0) this.microtasks.shift()!();
      const { immediates, listeners, timers } = this;
      if (immediates.length === 0) {
        if (listeners.length + timers.length === 0) return;
        const isSleep = listeners.some((listener) => listener.isSleep);
        this.block(() => listeners.some((listener) => listener.isDue()), timers.length > 0, isSleep);
      }
      const due = this.observe(() => listeners.findIndex((listener) => listener.isDue()));
      // News from other threads may come before or after a pending immediate.
      if (due >= 0 && (immediates.length === 0 || this.choose(2) === 0))
        listeners.splice(due, 1)[0].callback();
      else (immediates.shift() ?? timers.shift()!)();
    }
  }
}
