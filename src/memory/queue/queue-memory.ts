import { ChangeCount } from './change-count';
import { EncodedElement } from './encoded-element';
import { Cell, Field, List, type QueueLayout } from './queue-layout';
import { NO_NODE, type NodeRef, type Pool, QueueNodes, State } from './queue-nodes';
import { Progress, QueueRules, SendMode, Status } from './queue-rules';
import { type Patience, Transactions } from './transactions';

/** A transaction is short, so one that outlasts the spins has probably lost its CPU. */
const PATIENCE: Patience = { spins: 400, pauses: [0.02, 0.2, 2] };

/** In place of an error's node, when the error found no room. */
const LOST_ERROR = 1;

/** 0 is kept for nobody. */
function ownerFor(threadId: number): number {
  return threadId + 1;
}

/**
 * One thread's way into a shared queue. No method waits for another thread to act, and between any two
 * transactions whatever the thread holds is marked as its own, for `withdrawThread` to find.
 */
export class QueueMemory {
  readonly changes: ChangeCount;
  private readonly cells: Transactions;
  private readonly nodes: QueueNodes;
  private readonly rules: QueueRules;

  constructor(
    readonly layout: QueueLayout,
    threadId: number,
    patience = PATIENCE,
  ) {
    this.changes = new ChangeCount(layout.changes);
    this.cells = new Transactions(layout, ownerFor(threadId), patience);
    this.nodes = new QueueNodes(layout, this.cells, ownerFor(threadId));
    this.rules = new QueueRules(this.cells, this.nodes, layout.shape.capacity);
  }

  get status(): Status {
    return this.cells.inspect(() => this.rules.status);
  }

  get isClosed(): boolean {
    return this.status !== Status.Open;
  }

  /** Those that wait for room included. */
  get elementCount(): number {
    return this.cells.inspect(() => this.cells.get(Cell.QueuedCount) + this.cells.get(Cell.BlockedCount));
  }

  get size(): number {
    return this.cells.inspect(() => this.rules.size);
  }

  /** Queued elements less requests. */
  get surplus(): number {
    return this.cells.inspect(() => this.rules.surplus);
  }

  /** Gives a reference if the producer has to wait. With a ticket, the element gets past a `close`. */
  send(encoded: EncodedElement, wanted: SendMode, hasTicket = false): NodeRef | Progress {
    const { rules } = this;
    const mode = this.layout.shape.capacity === 0 ? withoutCapacity(wanted) : wanted;
    const held = this.cells.run(
      () => rules.refusal(mode, hasTicket) ?? this.reserve(Cell.ElementPool, State.Held, encoded),
    );
    if (typeof held === 'number') return held;
    held.fill();
    for (;;) {
      const sent = this.change(() => {
        const refusal = rules.refusal(mode, hasTicket);
        if (refusal === undefined) return rules.publish(held.node, mode);
        rules.release(held.node);
        return refusal;
      });
      if (sent !== undefined) return sent;
    }
  }

  /** Queues all of the encoded elements in one step, or none. */
  sendAll(elements: readonly EncodedElement[]): Progress {
    const { rules, nodes } = this;
    const refusal = (): Progress | undefined => {
      if (rules.status !== Status.Open) return Progress.Ended;
      return elements.length > Math.max(0, rules.room) ? Progress.Waiting : undefined;
    };
    let batch = NO_NODE;
    for (const encoded of elements) {
      const state = batch === NO_NODE ? State.Batch : State.Settled;
      const held = this.cells.run(() => {
        const reserved = refusal() ?? this.reserve(Cell.ElementPool, state, encoded);
        if (typeof reserved === 'number') return reserved;
        if (batch === NO_NODE) nodes.join(reserved.node, reserved.node);
        else nodes.append(batch, reserved.node);
        return reserved;
      });
      if (typeof held === 'number') return this.abandon(batch, held);
      batch ||= held.node;
      held.fill();
    }
    const refused = this.change(() => {
      const reason = refusal();
      if (reason === undefined && batch !== NO_NODE) rules.publishBatch(batch, elements.length);
      return reason;
    });
    return refused === undefined ? Progress.Done : this.abandon(batch, refused);
  }

  /** After anything but `Waiting`, the reference is no longer the caller's. */
  progressOfSend(ref: NodeRef): Progress {
    const progress = this.cells.inspect(() => this.rules.progressOfSend(ref));
    return progress === Progress.Dropped ? this.abandon(ref.node, progress) : progress;
  }

  /** False if the send has an outcome already. */
  withdrawSend(ref: NodeRef): boolean {
    return this.change(
      () => this.rules.progressOfSend(ref) === Progress.Waiting && this.rules.release(ref.node),
    );
  }

  /** Gives `undefined` if the queue is closed, or has as many waits as it can hold. */
  addTicket(): NodeRef | undefined {
    return this.cells.run(() => this.rules.addTicket());
  }

  take(into: EncodedElement): Progress {
    return this.change(() => this.rules.take(into));
  }

  /** Gives `undefined` if the queue has as many waits as it can hold. */
  addRequest(): NodeRef | undefined {
    let mayAdmit = false;
    const request = this.cells.run(() => {
      mayAdmit = this.cells.get(Cell.BlockedCount) > 0;
      return this.rules.addRequest();
    });
    // Otherwise it is news to no waiter, and advancing would wake a transfer for nothing.
    if (mayAdmit) this.changes.advance();
    return request;
  }

  collect(request: NodeRef, into: EncodedElement): Progress {
    return this.change(() => this.rules.collect(request, into));
  }

  /** Gives up a request or a ticket. False if the request has been matched, and so must be collected. */
  withdraw(ref: NodeRef): boolean {
    return this.change(() => {
      const state = this.nodes.stateAt(ref);
      return state === State.Free || (state !== State.Matched && this.rules.release(ref.node));
    });
  }

  /** The first request, if an element is there for it. */
  dueRequest(): NodeRef | undefined {
    return this.cells.inspect(() => {
      const request = this.rules.dueRequest;
      return request === NO_NODE ? undefined : this.nodes.refTo(request);
    });
  }

  /** Drops `request`, if it is still there, with those of its thread that come next. That thread asks again. */
  passOver(request: NodeRef): void {
    const { nodes, rules } = this;
    const owner = this.cells.inspect(() =>
      nodes.stateAt(request) === State.Request ? nodes.get(request.node, Field.Owner) : undefined,
    );
    const dropFirst = (): boolean => {
      const first = rules.dueRequest;
      return first !== NO_NODE && nodes.get(first, Field.Owner) === owner && rules.release(first);
    };
    while (this.change(dropFirst));
  }

  peek(into: EncodedElement): boolean {
    return this.cells.run(() => {
      if (this.rules.size === 0) return false;
      this.nodes.read(this.nodes.first(List.Queued), into);
      return true;
    });
  }

  /** False if the queue is empty. */
  removeFirst(): boolean {
    return this.change(() => {
      if (this.rules.size === 0) return false;
      this.rules.removeFirst();
      return true;
    });
  }

  /** Closes or aborts the queue. False if it had already come that far. */
  end(status: Status, error?: EncodedElement): boolean {
    const { cells } = this;
    const held = error && cells.run(() => this.reserve(Cell.ErrorPool, State.Held, error));
    if (typeof held === 'object') held.fill();
    return this.change(() => {
      const isFirst = this.rules.status < status;
      if (isFirst) {
        cells.set(Cell.Status, status);
        cells.set(Cell.Error, typeof held === 'object' ? held.node : error ? LOST_ERROR : NO_NODE);
      }
      if (typeof held !== 'object') return isFirst;
      if (isFirst) this.nodes.setState(held.node, State.Settled);
      else this.nodes.free(held.node);
      return isFirst;
    });
  }

  /** The status, and the error that came with it. An error that found no room gives an empty encoded element. */
  ending(): { status: Status; error: EncodedElement | undefined } {
    return this.cells.run(() => {
      const node = this.cells.get(Cell.Error);
      const error = node === NO_NODE ? undefined : new EncodedElement();
      if (error !== undefined && node !== LOST_ERROR) this.nodes.read(node, error);
      return { status: this.rules.status, error };
    });
  }

  /** The elements of an aborted queue, oldest first. Each encoded element is valid until the next. */
  *undelivered(): Generator<EncodedElement> {
    const encoded = new EncodedElement();
    for (const list of [List.Queued, List.Blocked] as number[]) {
      const after = (node: number): number => this.cells.inspect(() => this.nodes.get(node, Field.Next));
      for (let node = after(list); node !== list; node = after(node)) {
        this.cells.run(() => this.nodes.read(node, encoded));
        yield encoded;
      }
    }
  }

  /** Gives up all that a thread held when it ended. Its puts stay queued. */
  withdrawThread(threadId: number): void {
    const owner = ownerFor(threadId);
    const { cells, nodes, rules } = this;
    cells.recover(owner);
    const candidates = nodes.perhapsOwnedBy(owner);
    const releaseIf = (node: number, isChosen: (state: State) => boolean): boolean =>
      cells.run(
        () => nodes.get(node, Field.Owner) !== owner || !isChosen(nodes.stateOf(node)) || rules.release(node),
      );
    // Its blocked puts go first, or withdrawing its transfers would make room for them.
    for (const node of candidates) releaseIf(node, (state) => state === State.BlockedPut);
    for (const node of candidates) while (!releaseIf(node, () => true));
    // It may have died before it advanced the change count, or while it did.
    this.changes.advance();
    this.changes.wakeAll();
  }

  private reserve(
    pool: Pool,
    state: State,
    encoded: EncodedElement,
  ): { node: number; fill: () => void } | Progress {
    const node = this.nodes.allocate(pool, state, encoded.byteLength);
    return node === NO_NODE ? Progress.NoBytes : { node, fill: this.nodes.writerFor(node, encoded) };
  }

  private abandon(node: number, progress: Progress): Progress {
    if (node !== NO_NODE) while (!this.change(() => this.rules.release(node)));
    return progress;
  }

  /** A transaction that others may be waiting for. */
  private change<R>(body: () => R): R {
    const result = this.cells.run(body);
    if (this.cells.hasWritten) this.changes.advance();
    return result;
  }
}

/** Where nothing can be queued, an element is in only when a consumer has it. */
function withoutCapacity(mode: SendMode): SendMode {
  if (mode === SendMode.Put) return SendMode.Transfer;
  return mode === SendMode.Offer ? SendMode.TryTransfer : mode;
}
