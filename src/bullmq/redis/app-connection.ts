import { type ConnectionOptions, Queue, QueueEvents } from 'bullmq';
import { messageOf } from '../../options';
import { Commands } from './commands';
import { isPassing } from './replies';
import { Endpoint } from './endpoint';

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

/** An app's two connections to Redis: one for commands, and one that waits for the queue's events. */
export class AppConnection {
  commands!: Commands;
  private sender!: Endpoint<Queue>;
  /** BullMQ's first question to Redis has failed, and it never asks again. Only a new connection helps. */
  private isBroken = false;
  private reader: Endpoint<QueueEvents> | undefined = undefined;
  private isListening = false;

  constructor(
    private readonly address: QueueAddress,
    private readonly listener: ConnectionListener,
  ) {
    this.openSender();
    this.mend();
  }

  get queue(): Queue {
    return this.sender.base;
  }

  /** Starts again whatever BullMQ has given up. */
  mend(): void {
    if (this.isBroken) {
      void this.sender.hangUp();
      this.openSender();
    }
    if (this.isListening) return;
    this.isListening = true;
    const reader = (this.reader ??= this.openReader());
    // It gives up if Redis fails its first command.
    reader.base.run().catch(() => {
      if (this.reader === reader) this.isListening = false;
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.sender.hangUp(), this.reader?.hangUp()]);
  }

  private openSender(): void {
    const { queue, connection, prefix } = this.address;
    this.isBroken = false;
    this.sender = new Endpoint(connection, (hook) => new Queue(queue, { connection, prefix }, hook));
    this.commands = new Commands(this.queue);
    this.queue
      .on('error', (error) => this.listener.noteError(error))
      .waitUntilReady()
      .catch(() => (this.isBroken = true));
  }

  private openReader(): Endpoint<QueueEvents> {
    const { address, listener } = this;
    const { queue, connection, prefix } = address;
    // From the start of the stream: "from now" would miss what happens before this connection is up.
    const options = {
      connection,
      prefix,
      lastEventId: '0',
      blockingTimeout: BLOCKING_TIMEOUT,
      autorun: false,
    };
    const reader = new Endpoint(connection, (hook) => new QueueEvents(queue, options, hook));
    const changed = ({ jobId }: { jobId: string }): void => listener.changed(jobId);
    const drop = (): void => {
      if (this.reader !== reader) return;
      this.reader = undefined;
      this.isListening = false;
      void reader.hangUp();
    };
    reader.base
      .on('error', (error) => {
        listener.noteError(error);
        // BullMQ would read nothing for five seconds after a reply such as the one with which a failover ends a read.
        if (isPassing(messageOf(error))) drop();
      })
      .on('active', ({ jobId }) => listener.started(jobId))
      .on('progress', changed)
      .on('completed', changed)
      .on('failed', changed)
      .waitUntilReady()
      .catch(drop);
    return reader;
  }
}
