import type { Packet } from '../../codec/format/format';
import { DequeThief } from '../../memory/pool/deque';
import type { WorkerMemory } from '../../memory/pool/worker-memory';
import { type Port, portPair } from '../../platform/threads/threads';
import type { Introduction } from '../../protocol/messages';
import { beforeBlocking } from '../../task/blocking';
import type { Mailbox } from './mailbox';

/** Peers that may come and go while a worker reads no mail. */
const MOST_MISSED = 8;

/** A channel with one introduction in it. The port in that would close with its peer if this thread had it in hand. */
type Envelope = readonly [sender: Port, receiver: Port];

interface Held {
  readonly port: Port;
  readonly peers: Map<number, Envelope>;
  /** Those whose departure the worker will read after all of `peers`. */
  readonly departed: number[];
}

function seal(peer: Introduction): Envelope {
  const envelope = portPair();
  envelope[0].postMessage(peer, [peer.port]);
  return envelope;
}

function discard(envelope: Envelope): void {
  for (const port of envelope) port.close();
}

/**
 * Tells one worker who joins and who leaves. An unread introduction keeps all of a peer's memory, and a long
 * synchronous task reads none. So once it has missed a few peers altogether, the later ones are held here, where
 * their departure can undo them. The worker gets a port in their place, and on reading that it waits for them: it
 * never acts on an incomplete list, and its peers, who know of it as usual, notice nothing.
 */
export class Introductions {
  /** The living peers that have joined since it last read its mail. */
  private readonly unread = new Set<number>();
  private missedCount = 0;
  private readings = -1;
  private held: Held | undefined = undefined;

  constructor(
    private readonly mailbox: Mailbox,
    private readonly memory: WorkerMemory,
  ) {}

  /** The worker would take a new peer with one of these ids for the old one. */
  get reservedIds(): readonly number[] {
    return this.held?.departed ?? [];
  }

  /** Follow it, and `left`, with a signal. */
  joined(peer: Introduction): void {
    this.followReadings();
    if (this.held === undefined && this.missedCount >= MOST_MISSED) this.beginHolding();
    if (this.held !== undefined) return void this.held.peers.set(peer.workerId, seal(peer));
    this.unread.add(peer.workerId);
    this.mailbox.send({ type: 'joined', ...peer }, [peer.port]);
  }

  left(workerId: number, error: Packet): void {
    const envelope = this.held?.peers.get(workerId);
    // The worker must learn what became of a fork. Its deque bounds how many peers can have had one.
    if (envelope !== undefined && !new DequeThief(this.memory.deque).wasRobbedBy(workerId)) {
      this.held?.peers.delete(workerId);
      return discard(envelope);
    }
    if (this.unread.delete(workerId)) this.missedCount++;
    this.held?.departed.push(workerId);
    this.mailbox.send({ type: 'left', workerId, error });
  }

  /** For when the worker asks, or the caller is about to block and could not answer. */
  readonly sendHeld = (): void => {
    if (this.held === undefined) return;
    const receivers = Array.from(this.held.peers.values(), ([, receiver]) => receiver);
    this.held.port.postMessage(receivers, receivers);
    this.endHolding();
  };

  /** For a worker that has ended. */
  close(): void {
    if (this.held === undefined) return;
    this.held.port.close();
    this.held.peers.forEach(discard);
    this.endHolding();
  }

  private followReadings(): void {
    const { mailReadings } = this.memory.status;
    if (mailReadings === this.readings) return;
    this.readings = mailReadings;
    this.unread.clear();
    this.missedCount = 0;
  }

  private beginHolding(): void {
    const [near, far] = portPair();
    this.held = { port: near, peers: new Map(), departed: [] };
    beforeBlocking.add(this.sendHeld);
    this.mailbox.send({ type: 'peersHeld', port: far }, [far]);
  }

  private endHolding(): void {
    this.held = undefined;
    beforeBlocking.delete(this.sendHeld);
  }
}
