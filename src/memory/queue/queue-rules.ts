import type { EncodedElement } from './encoded-element';
import { Cell, Field, List } from './queue-layout';
import { NO_NODE, type NodeRef, type QueueNodes, State } from './queue-nodes';
import type { Transactions } from './transactions';

export const enum Status {
  Open,
  Closed,
  /** The lists of elements never change again. */
  Aborted,
}

/** `put`, `transfer`, and their twins that don't wait. */
export const enum SendMode {
  Put,
  Transfer,
  Offer,
  TryTransfer,
}

export const enum Progress {
  /** The element was queued, delivered or taken, as the case may be. */
  Done,
  /** Not yet; for a call that doesn't wait, no. */
  Waiting,
  /** The element doesn't fit in the bytes that are free. */
  NoBytes,
  /** The queue is closed to this producer, or has no more for this consumer. */
  Ended,
  /** Another thread dropped the node: a transfer was cleared, or a request passed over. */
  Dropped,
}

/**
 * What a shared queue does, as sequential code: each method runs within one transaction.
 *
 * An element is not tied to a request when it arrives. It stays queued, and a consumer may take the first
 * element once there are more of them than requests ahead of its own. So a request can be withdrawn up to
 * the moment its own thread takes the element, and nothing ever has to be handed back.
 */
export class QueueRules {
  constructor(
    private readonly cells: Transactions,
    private readonly nodes: QueueNodes,
    private readonly capacity: number,
  ) {}

  get status(): Status {
    return this.cells.get(Cell.Status);
  }

  /** Queued elements less requests. Positive for elements to spare, negative for consumers to spare. */
  get surplus(): number {
    if (this.status === Status.Aborted) return 0;
    return this.cells.get(Cell.QueuedCount) - this.cells.get(Cell.RequestCount);
  }

  get size(): number {
    return Math.max(0, Math.min(this.surplus, this.capacity));
  }

  get room(): number {
    return this.capacity - this.surplus;
  }

  /** Why an element can't be sent now, if it can't. */
  refusal(mode: SendMode, hasTicket: boolean): Progress | undefined {
    if (this.status === Status.Aborted || (this.status === Status.Closed && !hasTicket))
      return Progress.Ended;
    if (mode === SendMode.Offer && this.room <= 0) return Progress.Waiting;
    if (mode === SendMode.TryTransfer && this.surplus >= 0) return Progress.Waiting;
    return undefined;
  }

  /** Gives `undefined` if it has only made way for the element, and must be called again. */
  publish(element: number, mode: SendMode): NodeRef | Progress | undefined {
    const { nodes } = this;
    if (mode === SendMode.TryTransfer) {
      const earlier = nodes.first(List.Queued);
      if (earlier !== NO_NODE) this.dequeue(earlier);
      this.match(earlier === NO_NODE ? element : earlier);
      return earlier === NO_NODE ? Progress.Done : undefined;
    }
    const isTransfer = mode === SendMode.Transfer;
    // With no capacity, transfers are queued all the same, for consumers to find; `size` hides them.
    if (this.capacity === 0 || this.room > 0) {
      this.enqueue(element, isTransfer);
      return isTransfer ? nodes.refTo(element) : Progress.Done;
    }
    nodes.append(List.Blocked, element);
    this.cells.add(Cell.BlockedCount, 1);
    nodes.setState(element, isTransfer ? State.BlockedTransfer : State.BlockedPut);
    return nodes.refTo(element);
  }

  publishBatch(batch: number, count: number): void {
    this.nodes.append(List.Queued, batch, this.nodes.get(batch, Field.Previous));
    this.nodes.setState(batch, State.Settled);
    this.cells.add(Cell.QueuedCount, count);
  }

  progressOfSend(ref: NodeRef): Progress {
    const state = this.nodes.stateAt(ref);
    if (state === State.Free || state === State.Settled) return Progress.Done;
    if (state === State.Removed) return Progress.Dropped;
    return this.status === Status.Aborted ? Progress.Ended : Progress.Waiting;
  }

  /** For a consumer with no request, which comes after all that have one. */
  take(into: EncodedElement): Progress {
    if (this.surplus <= 0) return this.hasEnded ? Progress.Ended : Progress.Waiting;
    this.takeFirst(into);
    this.admit();
    return Progress.Done;
  }

  addRequest(): NodeRef | undefined {
    const request = this.nodes.allocate(Cell.WaitPool, State.Request);
    if (request === NO_NODE) return undefined;
    this.nodes.append(List.Requests, request);
    this.cells.add(Cell.RequestCount, 1);
    this.admit();
    return this.nodes.refTo(request);
  }

  /** Ends the request, unless the outcome is `Waiting`. */
  collect(request: NodeRef, into: EncodedElement): Progress {
    const { nodes } = this;
    const state = nodes.stateAt(request);
    if (state === State.Free) return Progress.Dropped;
    let progress = Progress.Done;
    if (state === State.Matched) nodes.read(nodes.get(request.node, Field.Element), into);
    else if (this.hasEnded) progress = Progress.Ended;
    else if (this.isDue(request.node)) this.takeFirst(into);
    else return Progress.Waiting;
    this.release(request.node);
    return progress;
  }

  /** The first request, if an element is there for it. */
  get dueRequest(): number {
    return this.cells.get(Cell.QueuedCount) > 0 ? this.nodes.first(List.Requests) : NO_NODE;
  }

  addTicket(): NodeRef | undefined {
    const ticket = this.status === Status.Open ? this.nodes.allocate(Cell.WaitPool, State.Ticket) : NO_NODE;
    if (ticket === NO_NODE) return undefined;
    this.cells.add(Cell.TicketCount, 1);
    return this.nodes.refTo(ticket);
  }

  removeFirst(): void {
    const element = this.nodes.first(List.Queued);
    this.dequeue(element);
    if (this.nodes.stateOf(element) === State.Transfer) this.nodes.setState(element, State.Removed);
    else this.nodes.free(element);
    this.admit();
  }

  /** Gives up whatever its owner holds through a node. False if a batch needs another call. */
  release(node: number): boolean {
    const { nodes, cells } = this;
    const state = nodes.stateOf(node);
    switch (state) {
      case State.Free:
      case State.Settled:
        return true;
      case State.Batch: {
        const member = nodes.first(node);
        if (member === NO_NODE) break;
        nodes.unlink(member);
        nodes.free(member);
        return false;
      }
      case State.Transfer:
      case State.BlockedPut:
      case State.BlockedTransfer:
        if (this.status === Status.Aborted) return true;
        if (state === State.Transfer) this.dequeue(node);
        else this.unblock(node);
        this.admit();
        break;
      case State.Request:
        this.unlinkRequest(node);
        break;
      case State.Matched:
        nodes.free(nodes.get(node, Field.Element));
        break;
      case State.Ticket:
        cells.add(Cell.TicketCount, -1);
    }
    nodes.free(node);
    return true;
  }

  private get hasEnded(): boolean {
    if (this.status !== Status.Closed) return this.status === Status.Aborted;
    return this.cells.get(Cell.QueuedCount) + this.cells.get(Cell.TicketCount) === 0;
  }

  private isDue(request: number): boolean {
    let other = this.nodes.first(List.Requests);
    for (let elements = this.cells.get(Cell.QueuedCount); elements > 0; elements--) {
      if (other === request) return true;
      other = this.nodes.get(other, Field.Next);
    }
    return false;
  }

  private takeFirst(into: EncodedElement): void {
    const element = this.nodes.first(List.Queued);
    this.nodes.read(element, into);
    this.dequeue(element);
    this.nodes.free(element);
  }

  /** Ties an element to the first request, which can then no longer be withdrawn. */
  private match(element: number): void {
    const request = this.nodes.first(List.Requests);
    this.unlinkRequest(request);
    this.nodes.set(request, Field.Element, element);
    this.nodes.setState(request, State.Matched);
    this.nodes.endWait(element, State.Settled);
  }

  /** No step makes room for more than one. */
  private admit(): void {
    const element = this.nodes.first(List.Blocked);
    if (element === NO_NODE || this.room <= 0 || this.status === Status.Aborted) return;
    this.unblock(element);
    this.enqueue(element, this.nodes.stateOf(element) === State.BlockedTransfer);
  }

  private enqueue(element: number, isTransfer: boolean): void {
    this.nodes.append(List.Queued, element);
    this.nodes.setState(element, isTransfer ? State.Transfer : State.Settled);
    this.cells.add(Cell.QueuedCount, 1);
  }

  private dequeue(element: number): void {
    this.nodes.unlink(element);
    this.cells.add(Cell.QueuedCount, -1);
  }

  private unblock(element: number): void {
    this.nodes.unlink(element);
    this.cells.add(Cell.BlockedCount, -1);
  }

  private unlinkRequest(request: number): void {
    this.nodes.unlink(request);
    this.cells.add(Cell.RequestCount, -1);
  }
}
