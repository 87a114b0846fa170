import { DequeThief } from '../../memory/pool/deque';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import { Attention, NO_JOB, type WorkerStatus } from '../../memory/pool/worker-status';
import { type Port, receive } from '../../platform/threads/threads';
import type { PeerMessage, WorkerIdentity } from '../../protocol/messages';
import type { CatalogEntry } from './catalog';

/** Another worker of the pool. */
export class Peer {
  readonly workerId: number;
  readonly index: number;
  readonly memory: WorkerMemory;
  readonly status: WorkerStatus;
  readonly deque: DequeThief;
  /** The entries of its task log that this worker has read, by offset. */
  readonly tasks = new Map<number, CatalogEntry>();
  /** When this worker first saw it with just one fork queued. */
  loneForkSince: number | undefined = undefined;
  hasLeft = false;

  constructor(
    { workerId, index, buffers }: WorkerIdentity,
    readonly port: Port,
  ) {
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

  constructor(private readonly onMessage: (message: PeerMessage) => void) {}

  add(identity: WorkerIdentity, port: Port): void {
    this.all = [...this.all, new Peer(identity, port)];
  }

  remove(workerId: number): void {
    const peer = this.find(workerId);
    if (peer === undefined) return;
    peer.hasLeft = true;
    peer.port.close();
    this.all = this.all.filter((other) => other !== peer);
  }

  find(workerId: number): Peer | undefined {
    return this.all.find((peer) => peer.workerId === workerId);
  }

  /** A peer that is still starting gets it later. */
  send(peer: Peer, message: PeerMessage, transfer?: ArrayBuffer[]): void {
    peer.port.postMessage(message, transfer);
    peer.status.raise(Attention.Mail);
  }

  readMessages(): void {
    for (const { port } of this.all) {
      for (let message; (message = receive<PeerMessage>(port));) this.onMessage(message);
    }
  }
}
