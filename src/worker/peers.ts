import { DequeThief } from '../memory/deque';
import { Attention, NO_JOB, type WorkerBoard } from '../memory/worker-board';
import { WorkerMemory } from '../memory/worker-memory';
import { type NamedChannel, openChannel, receive } from '../platform/threads';
import type { PeerMessage, WorkerIdentity } from './protocol';

/** Another worker of the pool. */
export class Peer {
  readonly ticket: number;
  readonly index: number;
  readonly memory: WorkerMemory;
  readonly board: WorkerBoard;
  readonly deque: DequeThief;
  hasLeft = false;

  constructor({ ticket, index, buffers }: WorkerIdentity) {
    this.ticket = ticket;
    this.index = index;
    this.memory = new WorkerMemory(buffers);
    this.board = this.memory.board;
    this.deque = new DequeThief(this.memory.deque);
  }

  /** A hint. A worker that is still starting counts as idle. */
  get isIdle(): boolean {
    return this.board.runningJob === NO_JOB && !this.board.isRetiring;
  }
}

/** The other workers, and the messages between them, which need no help from the caller's thread. */
export class Peers {
  /** Replaced, never changed, so that it can be gone through while mail is read. */
  all: readonly Peer[] = [];
  private readonly inbox: NamedChannel;

  constructor(
    private readonly poolName: string,
    ticket: number,
    private readonly onMessage: (message: PeerMessage) => void,
  ) {
    this.inbox = openChannel(`${poolName}:${ticket}`);
    this.inbox.onmessage = (event) => onMessage((event as { data: PeerMessage }).data);
  }

  add(identity: WorkerIdentity): Peer {
    const peer = new Peer(identity);
    this.all = [...this.all, peer];
    return peer;
  }

  remove(ticket: number): void {
    for (const peer of this.all) peer.hasLeft ||= peer.ticket === ticket;
    this.all = this.all.filter((peer) => !peer.hasLeft);
  }

  find(ticket: number): Peer | undefined {
    return this.all.find((peer) => peer.ticket === ticket);
  }

  /** Lost on a peer that has not started yet. */
  send(peer: Peer, message: PeerMessage): void {
    const channel = openChannel(`${this.poolName}:${peer.ticket}`);
    try {
      channel.postMessage(message);
    } finally {
      channel.close();
    }
    peer.board.raise(Attention.Mail);
  }

  readMessages(): void {
    for (let message; (message = receive<PeerMessage>(this.inbox));) this.onMessage(message);
  }
}
