import type { Parcel } from '../memory/parcel';
import type { QueueMemory } from '../memory/queue-memory';
import type { Place } from '../memory/queue-nodes';
import { Outcome, SendMode } from '../memory/queue-rules';
import { Chain, type Link } from '../chain';
import { closedToProducers, elementRemoved } from './refusals';
import type { Sender } from './transfer-queue';

/** A put or a transfer. It has a parcel while it waits for bytes, and a place once it is in shared memory. */
export class Send implements Link<Send> {
  previous: Send | undefined = undefined;
  next: Send | undefined = undefined;
  chain: Chain<Send> | undefined = undefined;
  parcel: Parcel | undefined = undefined;
  place: Place | undefined = undefined;

  constructor(
    readonly mode: SendMode,
    readonly sender: Sender,
  ) {}
}

/** The producers that wait on a shared queue through one of its objects. */
export class SharedSends {
  // Each kind ends in order, so only the first of a chain needs looking at.
  private readonly puts = new Chain<Send>();
  private readonly transfers = new Chain<Send>();
  private readonly backlog = new Chain<Send>();
  /** Held while there is a backlog. */
  private ticket: Place | undefined = undefined;

  constructor(
    private readonly memory: QueueMemory,
    private readonly abortReason: () => unknown,
  ) {}

  get isWaiting(): boolean {
    return this.puts.length + this.transfers.length + this.backlog.length > 0;
  }

  /** While there is one, a new element would overtake it. */
  get hasBacklog(): boolean {
    return this.backlog.length > 0;
  }

  get backlogParcels(): Parcel[] {
    return this.backlog.toArray().map((send) => send.parcel!);
  }

  begin(send: Send, parcel: Parcel): void {
    let sent: Place | Outcome = Outcome.NoBytes;
    if (!this.hasBacklog) sent = this.memory.send(parcel, send.mode);
    else if (this.memory.isClosed) sent = Outcome.Ended;

    if (sent === Outcome.Ended) return send.sender.fail(closedToProducers());
    if (sent !== Outcome.NoBytes) return this.track(send, sent);
    send.parcel = parcel.copy();
    this.backlog.push(send);
  }

  /** Says whether any of the backlog has moved on. */
  serve(): boolean {
    // First, since a transfer that was cleared frees its bytes only here.
    this.serveChain(this.transfers);
    this.serveChain(this.puts);
    let hasMoved = false;
    while (this.hasBacklog && this.sendFirst()) hasMoved = true;
    return hasMoved;
  }

  withdraw(send: Send): boolean {
    const { chain, place } = send;
    if (chain === undefined) return false;
    if (place === undefined) this.leaveBacklog(send);
    else if (this.memory.withdrawSend(place)) chain.remove(send);
    else return !this.settle(send);
    return true;
  }

  private sendFirst(): boolean {
    const send = this.backlog.first!;
    this.ticket ??= this.memory.addTicket();
    const sent = this.memory.send(send.parcel!, send.mode, this.ticket !== undefined);
    if (sent === Outcome.NoBytes) return false;
    this.leaveBacklog(send);
    this.track(send, sent);
    return true;
  }

  private leaveBacklog(send: Send): void {
    this.backlog.remove(send);
    send.parcel = undefined;
    if (this.hasBacklog || this.ticket === undefined) return;
    this.memory.withdraw(this.ticket);
    this.ticket = undefined;
  }

  private track(send: Send, sent: Place | Outcome): void {
    if (typeof sent === 'number') return this.report(send, sent);
    send.place = sent;
    (send.mode === SendMode.Put ? this.puts : this.transfers).push(send);
  }

  private serveChain(chain: Chain<Send>): void {
    while (chain.first !== undefined && this.settle(chain.first));
  }

  /** False if the send has to go on waiting. */
  private settle(send: Send): boolean {
    const outcome = this.memory.outcomeOfSend(send.place!);
    if (outcome === Outcome.Waiting) return false;
    send.chain?.remove(send);
    this.report(send, outcome);
    return true;
  }

  private report({ sender }: Send, outcome: Outcome): void {
    if (outcome === Outcome.Done) sender.delivered();
    else sender.fail(outcome === Outcome.Dropped ? elementRemoved() : this.abortReason());
  }
}
