import {
  type BackendFactory,
  type ConnectionOptions,
  createRedisBackend,
  isRedisInstance,
  type QueueBase,
  QueueEvents,
  type RedisClient,
  RedisConnection,
  type RedisQueueBackend,
  Worker,
} from 'bullmq';
import { ignore } from '../../promises';
import { backendOf, blockingClientOf, blockingConnectionOf, clientOf, isVersion5 } from './versions';

/** The last argument of BullMQ's constructors. In version 5 it is a class of connections. */
type Hook = BackendFactory<RedisQueueBackend>;

/** A queue, a worker or a reader of events, which can be closed while Redis is away. */
export class Endpoint<Base extends QueueBase> {
  readonly base: Base;
  /** What its main connection was made from. For a reader of events, a client here is a copy of the user's. */
  private target: ConnectionOptions | undefined = undefined;
  /** Version 6 has a backend instead. */
  private connection: RedisConnection | undefined = undefined;

  constructor(
    private readonly given: ConnectionOptions,
    make: (hook: Hook) => Base,
  ) {
    this.base = make(isVersion5() ? (this.connectionClass() as unknown as Hook) : this.backendFactory());
  }

  /** Closes the connections without a word to Redis, for which BullMQ's plain `close` would wait without end. */
  async hangUp(): Promise<void> {
    const { base, target } = this;
    this.waitingClient()?.then(keepClosed, ignore);
    if (base instanceof Worker) {
      await base.close(true).catch(ignore);
      blockingConnectionOf(base)?.on('error', ignore);
      return;
    }
    // Version 5, and early releases of 6, take their own copy for the user's client and leave it open.
    if (base instanceof QueueEvents && target !== this.given && isRedisInstance(target)) target.disconnect();
    const closed = (this.connection ?? backendOf(base)).close(true);
    // It may wait for Redis, and is called only to end the loop that reads events.
    base.close().catch(ignore);
    await closed.catch(ignore);
  }

  /** The client on which it waits for jobs or events, which is never the user's. */
  private waitingClient(): Promise<RedisClient> | undefined {
    const { base } = this;
    if (base instanceof QueueEvents) return clientOf(base);
    return base instanceof Worker ? blockingClientOf(base) : undefined;
  }

  /** Always Redis, whichever backend the program has made BullMQ's default. */
  private backendFactory(): Hook {
    return (name, options, kind) => {
      this.target = options.connection;
      return createRedisBackend(name, options, kind);
    };
  }

  private connectionClass(): typeof RedisConnection {
    const note = (connection: RedisConnection, target: ConnectionOptions): void => {
      this.connection = connection;
      this.target = target;
    };
    return class extends RedisConnection {
      constructor(...args: ConstructorParameters<typeof RedisConnection>) {
        super(...args);
        note(this, args[0]);
      }

      /** One that was still connecting emits an error after it has dropped its listeners, which would end the process. */
      override close(force?: boolean): Promise<void> {
        return super.close(force).finally(() => this.on('error', ignore));
      }
    };
  }
}

/** BullMQ makes a connection anew after a pause or an overdue wait, even if it has been closed in the middle of that. */
function keepClosed(client: RedisClient): void {
  client.on('error', ignore);
  for (const event of ['connect', 'reconnecting']) client.on(event, () => client.disconnect());
}
