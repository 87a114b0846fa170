import { type ConnectionOptions, isRedisInstance, Queue, QueueEvents } from 'bullmq';
import { ignore } from '../../promises';
import { Commands } from './commands';
import { RETRY_DELAY } from './replies';
import { hangUp } from './versions';

/** A connection that is closed while it is down keeps the process alive for about this long. */
const BLOCKING_TIMEOUT = 1000;

interface QueueAddress {
  readonly queue: string;
  readonly connection: ConnectionOptions;
  readonly prefix: string;
}

export interface ConnectionListener {
  /** A server has taken this job, which may be another app's. */
  started(id: string): void;
  /** A server has written to it, or finished it. */
  changed(id: string): void;
  noteError(error: unknown): void;
}

/** BullMQ reads no events for five seconds after an error, such as the one with which a failover ends a read. */
class PromptEvents extends QueueEvents {
  protected override checkConnectionError<T>(read: () => Promise<T>): Promise<T | undefined> {
    return super.checkConnectionError(read, RETRY_DELAY);
  }
}

/** An app's two connections to Redis: one for commands, and one that waits for the queue's events. */
export class AppConnection {
  readonly queue: Queue;
  readonly commands: Commands;
  /** BullMQ's first question to Redis has failed, and it never asks again. Only new connections help. */
  isBroken = false;
  private readonly events: QueueEvents;
  private isListening = false;

  constructor(
    private readonly address: QueueAddress,
    listener: ConnectionListener,
  ) {
    const { queue, connection, prefix } = address;
    const changed = ({ jobId }: { jobId: string }): void => listener.changed(jobId);
    this.queue = new Queue(queue, { connection, prefix }).on('error', (error) => listener.noteError(error));
    this.commands = new Commands(this.queue);
    // From the start of the stream: "from now" would miss what happens before this connection is up.
    const reading = { lastEventId: '0', blockingTimeout: BLOCKING_TIMEOUT, autorun: false };
    this.events = new PromptEvents(queue, { connection, prefix, ...reading })
      .on('error', (error) => listener.noteError(error))
      .on('active', ({ jobId }) => listener.started(jobId))
      .on('progress', changed)
      .on('completed', changed)
      .on('failed', changed);
    for (const part of [this.queue, this.events]) part.waitUntilReady().catch(() => (this.isBroken = true));
    this.listen();
  }

  /** Starts to read events, unless it does already. BullMQ gives up if Redis fails the first command. */
  listen(): void {
    if (this.isListening) return;
    this.isListening = true;
    this.events.run().catch(() => (this.isListening = false));
  }

  async close(): Promise<void> {
    // It may wait for Redis, and is called only to end the loop that reads events.
    this.events.close().catch(ignore);
    await Promise.all([hangUp(this.queue), hangUp(this.events, isRedisInstance(this.address.connection))]);
  }
}
