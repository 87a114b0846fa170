import type { Parcel } from '../memory/parcel';
import type { QueueLayout } from '../memory/queue-layout';
import { QueueMemory } from '../memory/queue-memory';
import { Outcome, Status, type SendMode } from '../memory/queue-rules';
import { threadId } from '../platform/threads';
import { now } from '../platform/time';
import { Bequest } from './bequest';
import { Request } from './linked-nodes';
import { closedToProducers, noRoomForAll } from './refusals';
import { incoming, packElement, packError, unpackElement, unpackError } from './shared-elements';
import { SharedPulls } from './shared-pulls';
import { Send, SharedSends } from './shared-sends';
import { SpinPolicy } from './spin-policy';
import { SETTLED, type Receiver, type Sender, type Wait } from './transfer-queue';
import { CHECK_INTERVAL, Watcher } from './watcher';

/** No reading of a bell is odd. */
const UNREAD = -1;

/** One thread's end of a shared queue: its waits, and the work of moving them on when the bell has rung. */
export class SharedEndpoint<T> {
  readonly memory: QueueMemory;
  readonly watcher: Watcher;
  readonly spinPolicy = new SpinPolicy();
  /** The bell, as it was before the waits were last served. */
  reading = UNREAD;
  private readonly pulls: SharedPulls<T>;
  private readonly sends: SharedSends;
  private readonly bequest: Bequest;
  private lastCheck = 0;
  /** Kept so that every call throws the same object: on the thread that ended the queue, the original. */
  private ending: { readonly status: Status; readonly error: unknown } | undefined = undefined;

  constructor(layout: QueueLayout) {
    this.memory = new QueueMemory(layout, threadId);
    this.watcher = new Watcher(this.memory.bell, this);
    this.bequest = new Bequest(layout.buffer, this);
    this.pulls = new SharedPulls(this.memory, (receiver) => this.reportEnd(receiver));
    this.sends = new SharedSends(this.memory, () =>
      this.memory.status === Status.Aborted ? this.error : closedToProducers(),
    );
  }

  get isWaiting(): boolean {
    return this.pulls.waiting.length > 0 || this.sends.isWaiting;
  }

  /** Queued elements less waiting consumers. */
  get surplus(): number {
    return this.memory.surplus - this.pulls.unlistedCount;
  }

  serve(): void {
    while (this.isWaiting) {
      this.reading = this.memory.bell.read();
      this.pulls.serve();
      // An element that has only now found its bytes may be for a pull here.
      if (!this.sends.serve()) break;
    }
    if (!this.isWaiting) this.watcher.rest();
  }

  /** Serves the waits unasked, since a thread can die between changing the queue and ringing the bell. */
  check(): void {
    const time = now();
    if (time - this.lastCheck >= CHECK_INTERVAL / 2) {
      this.lastCheck = time;
      this.pulls.passOverStalled();
    }
    this.serve();
  }

  /** A deferred pull is not looked at until something else serves the waits. */
  pull(receiver: Receiver<T>, isDeferred = false): Wait {
    const pull = new Request(receiver);
    this.bequest.make();
    this.pulls.waiting.push(pull);
    if (isDeferred) this.reading = UNREAD;
    else this.serve();
    return pull.chain === undefined ? SETTLED : this.waitOf(() => this.pulls.withdraw(pull));
  }

  send(value: T, mode: SendMode, sender: Sender): Wait {
    let parcel: Parcel;
    try {
      parcel = this.pack(value);
    } catch (error) {
      sender.fail(error);
      return SETTLED;
    }
    const send = new Send(mode, sender);
    this.bequest.make();
    this.sends.begin(send, parcel);
    this.serve();
    return send.chain === undefined ? SETTLED : this.waitOf(() => this.sends.withdraw(send));
  }

  sendNow(value: T, mode: SendMode): boolean {
    this.serve();
    const parcel = this.pack(value);
    return this.sendUnlessBehind(() => this.memory.send(parcel, mode));
  }

  sendAllNow(values: readonly T[]): void {
    this.serve();
    const parcels = values.map((value) => this.pack(value).copy());
    const isSent = this.sendUnlessBehind(() => this.memory.sendAll(parcels));
    if (!isSent && values.length > 0) throw noRoomForAll(values.length);
  }

  takeNow(max: number): T[] {
    this.serve();
    const values: T[] = [];
    // Bounded at the start, or a fast producer could keep this going for ever.
    let left = max <= 1 ? max : Math.min(max, this.memory.elementCount + this.sends.backlogParcels.length);
    for (; left > 0; left--) {
      this.bequest.make();
      if (this.memory.take(incoming) !== Outcome.Done) break;
      values.push(unpackElement(incoming));
      this.serve();
    }
    return values;
  }

  clear(): void {
    this.serve();
    this.bequest.make();
    for (let left = this.memory.size; left > 0 && this.memory.removeFirst(); left--);
    this.serve();
  }

  /** Closes or aborts the queue, and gives the elements that an abort leaves undelivered. */
  end(status: Status, error: unknown): T[] {
    this.serve();
    const parcel = error === undefined ? undefined : packError(error);
    this.bequest.make();
    const undelivered: T[] = [];
    if (this.memory.end(status, parcel)) {
      this.ending = { status, error };
      const sources = status === Status.Aborted ? [this.memory.undelivered(), this.sends.backlogParcels] : [];
      for (const source of sources) for (const element of source) undelivered.push(unpackElement(element));
    }
    this.serve();
    return undelivered;
  }

  private pack(value: T): Parcel {
    return packElement(value, this.memory.layout.shape.maxBytes);
  }

  private sendUnlessBehind(send: () => unknown): boolean {
    this.bequest.make();
    let outcome: unknown = Outcome.NoBytes;
    if (!this.sends.hasBacklog) outcome = send();
    else if (this.memory.isClosed) outcome = Outcome.Ended;
    if (outcome === Outcome.Ended) throw closedToProducers();
    this.serve();
    return outcome === Outcome.Done;
  }

  private waitOf(withdraw: () => boolean): Wait {
    return {
      withdraw: () => {
        const hasWon = withdraw();
        if (hasWon || !this.isWaiting) this.serve();
        return hasWon;
      },
    };
  }

  private get error(): unknown {
    if (this.ending?.status !== this.memory.status) {
      const { status, error } = this.memory.ending();
      this.ending = { status, error: error && unpackError(error) };
    }
    return this.ending.error;
  }

  private reportEnd(receiver: Receiver<T>): void {
    const { error } = this;
    if (error === undefined) receiver.end();
    else receiver.fail(error);
  }
}
