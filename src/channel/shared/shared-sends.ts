import { Chain, type Link } from '../../chain';
import type { EncodedElement } from '../../memory/queue/encoded-element';
import type { QueueMemory } from '../../memory/queue/queue-memory';
import type { NodeRef } from '../../memory/queue/queue-nodes';
import { Progress, SendMode } from '../../memory/queue/queue-rules';
import { closedToProducers, elementRemoved } from '../refusals';
import type { Sender } from '../transfer-queue';

/** A put or a transfer. It has its element while it waits for bytes, and a node once it is in shared memory. */
export class Send implements Link<Send> {
  previous: Send | undefined = undefined;
  next: Send | undefined = undefined;
  chain: Chain<Send> | undefined = undefined;
  encoded: EncodedElement | undefined = undefined;
  ref: NodeRef | undefined = undefined;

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
  private ticket: NodeRef | undefined = undefined;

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

  get backlogElements(): EncodedElement[] {
    return this.backlog.toArray().map((send) => send.encoded!);
  }

  begin(send: Send, encoded: EncodedElement): void {
    let sent: NodeRef | Progress = Progress.NoBytes;
    if (!this.hasBacklog) sent = this.memory.send(encoded, send.mode);
    else if (this.memory.isClosed) sent = Progress.Ended;

    if (sent === Progress.Ended) return send.sender.fail(closedToProducers());
    if (sent !== Progress.NoBytes) return this.track(send, sent);
    send.encoded = encoded.copy();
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
    const { chain, ref } = send;
    if (chain === undefined) return false;
    if (ref === undefined) this.leaveBacklog(send);
    else if (this.memory.withdrawSend(ref)) chain.remove(send);
    else return !this.settle(send);
    return true;
  }

  private sendFirst(): boolean {
    const send = this.backlog.first!;
    this.ticket ??= this.memory.addTicket();
    const sent = this.memory.send(send.encoded!, send.mode, this.ticket !== undefined);
    if (sent === Progress.NoBytes) return false;
    this.leaveBacklog(send);
    this.track(send, sent);
    return true;
  }

  private leaveBacklog(send: Send): void {
    this.backlog.remove(send);
    send.encoded = undefined;
    if (this.hasBacklog || this.ticket === undefined) return;
    this.memory.withdraw(this.ticket);
    this.ticket = undefined;
  }

  private track(send: Send, sent: NodeRef | Progress): void {
    if (typeof sent === 'number') return this.report(send, sent);
    send.ref = sent;
    (send.mode === SendMode.Put ? this.puts : this.transfers).push(send);
  }

  private serveChain(chain: Chain<Send>): void {
    while (chain.first !== undefined && this.settle(chain.first));
  }

  /** False if the send has to go on waiting. */
  private settle(send: Send): boolean {
    const progress = this.memory.progressOfSend(send.ref!);
    if (progress === Progress.Waiting) return false;
    send.chain?.remove(send);
    this.report(send, progress);
    return true;
  }

  private report({ sender }: Send, progress: Progress): void {
    if (progress === Progress.Done) sender.delivered();
    else sender.fail(progress === Progress.Dropped ? elementRemoved() : this.abortReason());
  }
}
