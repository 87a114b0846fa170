import { pauseThread } from '../../memory/pause';
import { PoolMemory } from '../../memory/pool/pool-memory';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import type { WorkerStatus } from '../../memory/pool/worker-status';
import { countSent, noteReceived, provokeCollection } from '../../platform/threads/garbage';
import type { OutputCapture, OutputName } from '../../platform/threads/output';
import { exitThread, type Port, receive } from '../../platform/threads/threads';
import type {
  Announcement,
  Introduction,
  Mail,
  PeerMessage,
  Share,
  WorkerSetup,
} from '../../protocol/messages';
import { Activity } from './activity';
import { ArgsCache } from './args-cache';
import { Balance } from './balance';
import { Catalog } from './catalog';
import { Outbox } from './outbox';
import { Peers } from './peers';
import { Shares } from './shares';
import { Throttle } from './throttle';
import { Wear } from './wear';

/** Messages that are about work, as opposed to who and what is in the pool. */
export type WorkMail = Exclude<
  Mail | PeerMessage,
  Announcement | { type: 'retract' | 'behind' | 'joined' | 'peersHeld' | 'collect' | 'written' }
>;

export interface ContextListener {
  /** Takes note. It runs no task, as mail may be read in the middle of anything. */
  receive(mail: WorkMail): void;
  /** Has the worker's loop look for work. */
  wake(): void;
}

/** What one worker knows of its pool, and its lines to the other threads. */
export class WorkerContext {
  readonly workerId: number;
  readonly pool: PoolMemory;
  readonly memory: WorkerMemory;
  readonly status: WorkerStatus;
  readonly outbox: Outbox;
  readonly peers: Peers;
  readonly catalog: Catalog;
  readonly shares: Shares;
  readonly args = new ArgsCache(this);
  readonly output: Partial<Record<OutputName, OutputCapture>> = {};
  readonly balance = new Balance(this);
  readonly throttle = new Throttle();
  readonly activity: Activity;
  readonly wear: Wear | undefined;

  constructor(
    readonly settings: WorkerSetup,
    private readonly listener: ContextListener,
  ) {
    this.workerId = settings.workerId;
    this.pool = new PoolMemory(settings.pool);
    this.memory = new WorkerMemory(settings.buffers);
    this.status = this.memory.status;
    this.outbox = new Outbox(settings.results, settings.port, this.pool);
    this.peers = new Peers((message) => this.handle(message));
    this.activity = new Activity(this);
    this.wear = settings.recycleAfter && new Wear(this, settings.recycleAfter);
    this.catalog = new Catalog(this);
    this.shares = new Shares({
      workerId: this.workerId,
      announce: (share) => this.announce(share),
      retract: (id) => this.outbox.post({ type: 'unshare', id }),
    });
  }

  wake(): void {
    this.listener.wake();
  }

  readMail(): void {
    if (this.status.isAbandoned) exitThread();
    this.status.mailReadings++;
    for (let mail; (mail = receive<Mail>(this.settings.port));) {
      // What a peer said before it retracted a share, or died, must not be heard afterwards.
      if (mail.type === 'retract' || mail.type === 'left') this.peers.readMessages();
      this.handle(mail);
    }
    // Last, since the mail may have brought a new peer.
    this.peers.readMessages();
  }

  /** For what a claimed slot refers to. That has been mailed, or is one round trip away if the worker was behind. */
  announced<T>(find: () => T | undefined): T {
    for (let tries = 0; ; tries++) {
      const found = find();
      if (found !== undefined) return found;
      if (tries > 0) pauseThread(1);
      this.readMail();
    }
  }

  /** Peers hear at once, as the caller may be blocked. It keeps the share for those that start later. */
  private announce(share: Share): void {
    const all = this.peers.all.filter((peer) => !peer.status.isBehind);
    // The caller first: should this worker die in between, it must know what to retract.
    this.outbox.post({ type: 'shared', share, told: all.map(({ workerId }) => workerId) });
    for (const peer of all) this.peers.send(peer, share);
    countSent([share.buffer]);
  }

  /** The mail that follows may be about them, so none is read meanwhile. */
  private awaitPeers(port: Port): void {
    this.outbox.post({ type: 'wantsPeers' });
    for (const envelope of this.takeOnlyMessage<Port[]>(port)) {
      const peer = this.takeOnlyMessage<Introduction>(envelope);
      this.peers.add(peer, peer.port);
    }
  }

  private takeOnlyMessage<T extends object>(port: Port): T {
    let message: T | undefined;
    while ((message = receive<T>(port)) === undefined) {
      if (this.status.isAbandoned) exitThread();
      pauseThread(1);
    }
    port.close();
    return message;
  }

  private handle(mail: Mail | PeerMessage): void {
    switch (mail.type) {
      case 'task':
        return this.catalog.add(mail.id, mail.reference);
      case 'share':
        noteReceived([mail.buffer]);
        return this.shares.add(mail.id, mail.buffer);
      case 'args':
        return this.args.add(mail);
      case 'retract':
        for (const table of [this.catalog, this.shares, this.args]) table.remove(mail.id);
        return;
      case 'behind':
        return this.outbox.post({ type: 'wantsMail' });
      case 'collect':
        return provokeCollection();
      case 'written':
        return this.output[mail.name]?.written(mail.bytes);
      case 'joined':
        return this.peers.add(mail, mail.port);
      case 'peersHeld':
        return this.awaitPeers(mail.port);
      default:
        return this.listener.receive(mail);
    }
  }
}
