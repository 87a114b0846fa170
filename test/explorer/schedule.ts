import type { Choices } from './choices';
import { ModelThread, UNWIND } from './model-thread';
import type { Outcome, Scenario } from './scenario';
import type { Snapshots } from './snapshots';

const STEP_LIMIT = 5000;

/** A thread in `wait` or `waitAsync`. */
export interface Waiter {
  thread: ModelThread;
  buffer: ArrayBufferLike;
  address: number;
  isNotified: boolean;
}

/** One run of a scenario: it decides which thread goes next, and who dies. */
export class Schedule {
  readonly threads: ModelThread[];
  readonly history: Outcome['history'] = [];
  waiters: Waiter[] = [];
  dead: string | undefined;
  /** The number of the snapshot that holds the memory as the last thread to run left it. */
  latest: number;
  private preemptionsLeft: number;
  private steps = 0;
  private next: ModelThread | undefined;

  /** Snapshot `n` is the memory before thread `n` is set up. The one after those is where schedules begin. */
  constructor(
    private readonly scenario: Scenario,
    readonly choices: Choices,
    readonly snapshots: Snapshots,
    readonly trace?: string[],
  ) {
    let count = 0;
    this.threads = [];
    for (const name in scenario.threads) {
      this.threads.push(new ModelThread(this, name, scenario.threads[name], count++));
    }
    this.latest = count;
    this.preemptionsLeft = scenario.preemptions ?? 2;
  }

  run() {
    for (let thread; (thread = this.next ?? this.pickFreely());) {
      this.next = undefined;
      thread.resume();
    }
    this.snapshots.restore(this.latest);
    const { daemons, check } = this.scenario;
    const stuck = this.threads.filter((thread) => thread.isAsleep && !daemons?.includes(thread.name));
    if (stuck.length > 0) throw new Error(`Deadlock: nothing will wake ${stuck.map(({ name }) => name)}.`);
    const { history, dead } = this;
    const all = <T>(event: string) =>
      history.filter((note) => note.event === event).map((note) => note.value as T);
    check?.({ history, dead, all });
  }

  /** The running thread is about to take a step. This returns only if it is to go on. */
  offerSwitch(thread: ModelThread, mayBePreempted: boolean) {
    if (++this.steps > STEP_LIMIT) throw new Error(`Livelock: no end after ${STEP_LIMIT} steps.`);
    const rivals = mayBePreempted && this.preemptionsLeft > 0 ? this.rivalsOf(thread) : [];
    const mayDie = this.dead === undefined && this.scenario.mortal?.includes(thread.name);
    const choice = this.choices.choose(1 + rivals.length + (mayDie ? 1 : 0));
    if (choice === 0) return;
    if (choice <= rivals.length) {
      this.preemptionsLeft--;
      this.next = rivals[choice - 1];
    } else {
      this.dead = thread.name;
      this.waiters = this.waiters.filter((waiter) => waiter.thread !== thread);
      this.trace?.push(`${thread.name} dies`);
    }
    thread.suspend();
    throw UNWIND;
  }

  find(name: string) {
    return this.threads.find((thread) => thread.name === name)!;
  }

  private rivalsOf(thread: ModelThread) {
    return this.threads.filter((other) => other !== thread && (other.canRun || other.canTimeOut));
  }

  /** A timeout costs a preemption unless nothing else can happen, so that polling comes to an end. */
  private pickFreely() {
    let ready = this.threads.filter((thread) => thread.canRun);
    if (ready.length === 0) ready = this.threads.filter((thread) => thread.canTimeOut);
    return ready.length === 0 ? undefined : ready[this.choices.choose(ready.length)];
  }
}
