import type { EncodedElement } from '../../memory/queue/encoded-element';
import type { QueueLayout } from '../../memory/queue/queue-layout';
import { QueueMemory } from '../../memory/queue/queue-memory';
import { Progress, type SendMode, Status } from '../../memory/queue/queue-rules';
import { countSharedBytes } from '../../platform/threads/garbage';
import { threadId } from '../../platform/threads/threads';
import { now } from '../../platform/time';
import { Request } from '../linked/linked-nodes';
import { closedToProducers, noRoomForAll } from '../refusals';
import { type Receiver, type Sender, SETTLED, type Wait } from '../transfer-queue';
import { ExitCleanup } from './exit-cleanup';
import { incoming, packElement, packError, unpackElement, unpackError } from './shared-elements';
import { SharedPulls } from './shared-pulls';
import { Send, SharedSends } from './shared-sends';
import { SpinPolicy } from './spin-policy';
import { CHECK_INTERVAL, Watcher } from './watcher';

/** No reading of a change count is odd. */
const UNREAD = -1;

/** One thread's end of a shared queue: its waits, and the work of moving them on when the queue has changed. */
export class SharedEndpoint<T> {
  readonly memory: QueueMemory;
  readonly watcher: Watcher;
  readonly spinPolicy = new SpinPolicy();
  /** The change count, as it was before the waits were last served. */
  reading = UNREAD;
  private readonly pulls: SharedPulls<T>;
  private readonly sends: SharedSends;
  private writtenBytes = 0;
  private readonly exitCleanup: ExitCleanup;
  private lastCheck = 0;
  /** Kept so that every call throws the same object: on the thread that ended the queue, the original. */
  private ending: { readonly status: Status; readonly error: unknown } | undefined = undefined;

  constructor(layout: QueueLayout) {
    this.memory = new QueueMemory(layout, threadId);
    this.watcher = new Watcher(this.memory.changes, this);
    this.exitCleanup = new ExitCleanup(layout.buffer, this);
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
      this.reading = this.memory.changes.read();
      this.pulls.serve();
      // An element that has only now found its bytes may be for a pull here.
      if (!this.sends.serve()) break;
    }
    if (!this.isWaiting) this.watcher.rest();
  }

  /** Serves the waits unasked, since a thread can die between changing the queue and advancing its change count. */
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
    this.exitCleanup.register();
    this.pulls.waiting.push(pull);
    if (isDeferred) this.reading = UNREAD;
    else this.serve();
    return pull.chain === undefined ? SETTLED : this.waitOf(() => this.pulls.withdraw(pull));
  }

  send(value: T, mode: SendMode, sender: Sender): Wait {
    let encoded: EncodedElement;
    try {
      encoded = this.pack(value);
    } catch (error) {
      sender.fail(error);
      return SETTLED;
    }
    const send = new Send(mode, sender);
    this.exitCleanup.register();
    this.sends.begin(send, encoded);
    this.serve();
    return send.chain === undefined ? SETTLED : this.waitOf(() => this.sends.withdraw(send));
  }

  sendNow(value: T, mode: SendMode): boolean {
    this.serve();
    const encoded = this.pack(value);
    return this.sendUnlessBehind(() => this.memory.send(encoded, mode));
  }

  sendAllNow(values: readonly T[]): void {
    this.serve();
    const elements = values.map((value) => this.pack(value).copy());
    const isSent = this.sendUnlessBehind(() => this.memory.sendAll(elements));
    if (!isSent && values.length > 0) throw noRoomForAll(values.length);
  }

  takeNow(max: number): T[] {
    this.serve();
    const values: T[] = [];
    // Bounded at the start, or a fast producer could keep this going for ever.
    let left = max <= 1 ? max : Math.min(max, this.memory.elementCount + this.sends.backlogElements.length);
    for (; left > 0; left--) {
      this.exitCleanup.register();
      if (this.memory.take(incoming) !== Progress.Done) break;
      values.push(unpackElement(incoming));
      this.serve();
    }
    return values;
  }

  clear(): void {
    this.serve();
    this.exitCleanup.register();
    for (let left = this.memory.size; left > 0 && this.memory.removeFirst(); left--);
    this.serve();
  }

  /** Closes or aborts the queue, and gives the elements that an abort leaves undelivered. */
  end(status: Status, error: unknown): T[] {
    this.serve();
    const encoded = error === undefined ? undefined : packError(error);
    this.exitCleanup.register();
    const undelivered: T[] = [];
    if (this.memory.end(status, encoded)) {
      this.ending = { status, error };
      const sources =
        status === Status.Aborted ? [this.memory.undelivered(), this.sends.backlogElements] : [];
      for (const source of sources) for (const element of source) undelivered.push(unpackElement(element));
    }
    this.serve();
    return undelivered;
  }

  private pack(value: T): EncodedElement {
    const encoded = packElement(value, this.memory.layout.shape.maxBytes);
    // Blocks are used again, so no more than all of them are ever written for the first time.
    if (this.writtenBytes < this.memory.layout.shape.maxBytes) countSharedBytes(encoded.byteLength);
    this.writtenBytes += encoded.byteLength;
    return encoded;
  }

  private sendUnlessBehind(send: () => unknown): boolean {
    this.exitCleanup.register();
    let progress: unknown = Progress.NoBytes;
    if (!this.sends.hasBacklog) progress = send();
    else if (this.memory.isClosed) progress = Progress.Ended;
    if (progress === Progress.Ended) throw closedToProducers();
    this.serve();
    return progress === Progress.Done;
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
