import { DequeThief } from '../../memory/pool/deque';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import { Attention, NO_JOB, type WorkerStatus } from '../../memory/pool/worker-status';
import { type NamedChannel, openChannel, receive } from '../../platform/threads/threads';
import type { PeerMessage, WorkerIdentity } from '../../protocol/messages';

/** Another worker of the pool. */
export class Peer {
  readonly workerId: number;
  readonly index: number;
  readonly memory: WorkerMemory;
  readonly status: WorkerStatus;
  readonly deque: DequeThief;
  hasLeft = false;

  constructor({ workerId, index, buffers }: WorkerIdentity) {
    this.workerId = workerId;
    this.index = index;
    this.memory = new WorkerMemory(buffers);
    this.status = this.memory.status;
    this.deque = new DequeThief(this.memory.deque);
  }

  /** A hint. A worker that is still starting counts as idle. */
  get isIdle(): boolean {
    return this.status.runningJob === NO_JOB && !this.status.isRetiring;
  }
}

/** The other workers, and the messages between them, which need no help from the caller's thread. */
export class Peers {
  /** Replaced, never changed, so that it can be gone through while mail is read. */
  all: readonly Peer[] = [];
  private readonly inbox: NamedChannel;

  constructor(
    private readonly poolName: string,
    workerId: number,
    private readonly onMessage: (message: PeerMessage) => void,
  ) {
    this.inbox = openChannel(`${poolName}:${workerId}`);
    this.inbox.onmessage = (event) => onMessage((event as { data: PeerMessage }).data);
  }

  add(identity: WorkerIdentity): Peer {
    const peer = new Peer(identity);
    this.all = [...this.all, peer];
    return peer;
  }

  remove(workerId: number): void {
    for (const peer of this.all) peer.hasLeft ||= peer.workerId === workerId;
    this.all = this.all.filter((peer) => !peer.hasLeft);
  }

  find(workerId: number): Peer | undefined {
    return this.all.find((peer) => peer.workerId === workerId);
  }

  /** Lost on a peer that has not started yet. */
  send(peer: Peer, message: PeerMessage): void {
    const channel = openChannel(`${this.poolName}:${peer.workerId}`);
    try {
      channel.postMessage(message);
    } finally {
      channel.close();
    }
    peer.status.raise(Attention.Mail);
  }

  readMessages(): void {
    for (let message; (message = receive<PeerMessage>(this.inbox));) this.onMessage(message);
  }
}
