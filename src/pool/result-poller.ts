import { deadlineOfTurn } from '../flow/pacer';
import type { PoolMemory } from '../memory/pool/pool-memory';
import { withoutContext } from '../platform/caller-context';
import { soon } from '../platform/microtasks';
import { clearTimeout, now, setImmediate, setTimeout, type Timer } from '../platform/time';

/** How many milliseconds it watches for a lone result, sooner than be woken. The row "one awaited invoke" needs it. */
const SPIN = 0.05;
/** After spins that saw nothing, up to this many chances to spin are passed up. */
const LONGEST_BACKOFF = 64;
/** How many milliseconds results may gather while workers are busy. The row "20 µs of work" needs it. */
const POLL_INTERVAL = 1;
/** The same, for a lone stream whose values wait far longer than that to start. Each poll takes a core from a worker. */
const LONG_POLL_INTERVAL = 8;
/** Far longer means that a poll finds no more than one in this many of them ended. */
const POLLS_A_BACKLOG = 8;
/** As many things as one call may send: its start and its result. */
const FEW = 2;

export interface PollerHost {
  /** Takes in what workers have sent, and gives how many things that was. */
  drain(): number;
  readonly hasNews: boolean;
  /** How many jobs have not ended. */
  readonly outstanding: number;
  /** One job has just been submitted, or it is the only one. Others may be waiting for something slow. */
  readonly awaitsLoneResult: boolean;
  /** All the jobs are of one stream. */
  readonly hasLoneStream: boolean;
  readonly parallelism: number;
  /** There is nothing to take in for now. */
  resting(): void;
}

/**
 * Decides when the caller looks at its workers' results. At any time it is in a slice, with an immediate
 * pending that ends it, or it sleeps on the caller's event count.
 *
 * Waking for every result would cost more than a small task does. So while results flow it polls: it wakes by
 * a timer, and only a worker that runs out of work, or needs something, signals it.
 */
export class ResultPoller {
  /** 0 outside a slice. */
  private sliceEnd = 0;
  /** The slice has used up its time. */
  private isSpent = false;
  private turnIsQueued = false;
  /** A `waitAsync` is outstanding. It can't be withdrawn, so it serves the next sleep too. */
  private isWaiting = false;
  private takenSinceSleep = 0;
  private lastTaken = 0;
  private pollTimer: Timer | undefined;
  private pollInterval = POLL_INTERVAL;
  private backoff = 0;
  private spinsToSkip = 0;
  private isStopped = false;

  constructor(
    private readonly memory: PoolMemory,
    private readonly host: PollerHost,
  ) {}

  /** Looks soon, and calls `resting` once there is nothing more. */
  kick(): void {
    if (this.turnIsQueued) return;
    this.turnIsQueued = true;
    soon(this.turnWithoutContext);
  }

  /** Lets go of the pending wait, and with it of the pool. */
  stop(): void {
    this.isStopped = true;
    this.memory.caller.signalRegardless();
  }

  /** Every timer and wait of the pool descends from a turn, and must not keep the context of whoever kicked. */
  private readonly turnWithoutContext = (): void => withoutContext(this.turn);

  private readonly turn = (): void => {
    this.turnIsQueued = false;
    if (this.isStopped) return;
    const time = now();
    if (this.sliceEnd === 0) {
      this.sliceEnd = deadlineOfTurn(time);
      setImmediate(this.endUnlessSpent);
    } else if (time >= this.sliceEnd) {
      return this.rest();
    }
    if (!(this.host.hasNews || this.spin(time))) return;
    // First, so that the poller goes on whatever a subscriber throws. It still comes after this turn.
    this.kick();
    this.lastTaken = this.host.drain();
    this.takenSinceSleep += this.lastTaken;
  };

  private spin(start: number): boolean {
    const { host } = this;
    // One job that sends many things is a generator, and watching it would only take them in smaller batches.
    if (!host.awaitsLoneResult || this.lastTaken > FEW || this.spinsToSkip-- > 0) return false;
    while (now() < start + SPIN) {
      if (!host.hasNews) continue;
      this.backoff = this.spinsToSkip = 0;
      return true;
    }
    this.spinsToSkip = this.backoff;
    this.backoff = Math.min(2 * this.backoff + 1, LONGEST_BACKOFF);
    return false;
  }

  /**
   * Goes on behind the streams that are resting too. Results that were read before those woke could not be emitted,
   * and would pile up in the heap while the workers ran dry.
   */
  private rest(): void {
    if (!this.isSpent) setImmediate(this.endSlice);
    this.isSpent = true;
  }

  private readonly endUnlessSpent = (): void => {
    if (!this.isSpent) this.endSlice();
  };

  private readonly endSlice = (): void => {
    this.sliceEnd = 0;
    this.isSpent = false;
    if (this.isStopped) return;
    if (this.host.hasNews || !this.sleep()) this.turn();
  };

  /** False if there is news after all. */
  private sleep(): boolean {
    const { host, memory, takenSinceSleep } = this;
    const isFlowing = takenSinceSleep > (host.outstanding > 2 * host.parallelism ? 0 : FEW);
    const polls = isFlowing && host.outstanding > 0;
    memory.callerIsPolling = polls;
    const prepared = memory.caller.prepare();
    host.resting();
    if (host.hasNews) return false;
    if (!this.isWaiting) {
      const signalled = memory.caller.waitAsync(prepared);
      if (signalled === undefined) return false;
      this.isWaiting = true;
      void signalled.then(this.onSignal);
    }
    this.takenSinceSleep = 0;
    if (polls) this.pollAfter(this.intervalAfter(takenSinceSleep));
    return true;
  }

  private intervalAfter(taken: number): number {
    const { host } = this;
    const inLongPoll = (taken * LONG_POLL_INTERVAL) / this.pollInterval;
    const isBacklogged = inLongPoll * POLLS_A_BACKLOG <= host.outstanding;
    return isBacklogged && host.hasLoneStream ? LONG_POLL_INTERVAL : POLL_INTERVAL;
  }

  private pollAfter(interval: number): void {
    if (this.pollTimer !== undefined && interval === this.pollInterval) return void this.pollTimer.refresh();
    clearTimeout(this.pollTimer);
    this.pollTimer = setTimeout(this.turn, (this.pollInterval = interval));
  }

  private readonly onSignal = (): void => {
    this.isWaiting = false;
    this.turn();
  };
}
