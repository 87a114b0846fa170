import { PoolMemory } from '../../memory/pool/pool-memory';
import { WorkerMemory } from '../../memory/pool/worker-memory';
import type { WorkerStatus } from '../../memory/pool/worker-status';
import { provokeCollection } from '../../platform/threads/garbage';
import { receive } from '../../platform/threads/threads';
import type { Announcement, Mail, PeerMessage, WorkerSetup } from '../../protocol/messages';
import { Balance } from './balance';
import { Catalog } from './catalog';
import { Outbox } from './outbox';
import { Peers } from './peers';
import { Shares } from './shares';
import { loggedTasks, logTask } from './task-log';
import { Throttle } from './throttle';

/** Messages that are about work, as opposed to who and what is in the pool. */
export type WorkMail = Exclude<Mail | PeerMessage, Announcement | { type: 'unshare' | 'joined' | 'collect' }>;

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
  readonly balance = new Balance(this);
  readonly throttle = new Throttle();

  constructor(
    readonly settings: WorkerSetup,
    private readonly listener: ContextListener,
  ) {
    this.workerId = settings.workerId;
    this.pool = new PoolMemory(settings.pool);
    this.memory = new WorkerMemory(settings.buffers);
    this.status = this.memory.status;
    this.outbox = new Outbox(settings.results, settings.port, this.pool);
    this.peers = new Peers(settings.poolName, settings.workerId, (message) => this.handle(message));
    this.catalog = new Catalog({
      status: this.status,
      announce: (reference) => this.announce({ type: 'task', id: this.pool.newId(), reference }),
      wake: () => this.wake(),
    });
    this.shares = new Shares({
      announce: (buffer) => this.announce({ type: 'share', id: this.pool.newId(), buffer }),
      retract: (id) => this.outbox.post({ type: 'unshare', id }),
    });
  }

  wake(): void {
    this.listener.wake();
  }

  readMail(): void {
    this.peers.readMessages();
    for (let mail; (mail = receive<Mail>(this.settings.port));) {
      // What a peer said before it retracted a share, or died, must not be heard afterwards.
      if (mail.type === 'unshare' || mail.type === 'left') this.peers.readMessages();
      this.handle(mail);
    }
  }

  /** Peers hear at once. The caller passes it on too, for those that have yet to start. */
  private announce(announcement: Announcement): number {
    if (announcement.type === 'task') logTask(this.memory, announcement);
    this.outbox.post(announcement);
    for (const peer of this.peers.all) this.peers.send(peer, announcement);
    return announcement.id;
  }

  private handle(mail: Mail | PeerMessage): void {
    switch (mail.type) {
      case 'task':
        return this.catalog.add(mail.id, mail.reference);
      case 'share':
        return this.shares.add(mail.id, mail.buffer);
      case 'unshare':
        return this.shares.remove(mail.id);
      case 'collect':
        return provokeCollection();
      case 'joined':
        return loggedTasks(this.peers.add(mail).memory).forEach((task) => this.handle(task));
      default:
        return this.listener.receive(mail);
    }
  }
}
