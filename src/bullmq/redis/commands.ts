import type { QueueBase } from 'bullmq';
import { clientOf, runScript, type ScriptClient } from './versions';

/** How often a server says that it is there, in milliseconds. Its word holds for twice as long. */
export const HEARTBEAT = 1000;
const SERVED = 'forkjoin-rx-served';

/** As scripts, they are atomic, go to the primary, and still work when Redis is full, which `MULTI` does not. */
const SCRIPTS = {
  'forkjoinRx:look': {
    numberOfKeys: 4,
    lua: `
      local job, log, completed, failed = unpack(KEYS)
      local id, linesRead = ARGV[1], tonumber(ARGV[2])
      local state, reason = 'unfinished', ''
      if redis.call('EXISTS', job) == 0 then state = 'missing'
      elseif redis.call('ZSCORE', completed, id) then state = 'completed'
      elseif redis.call('ZSCORE', failed, id) then state, reason = 'failed', redis.call('HGET', job, 'failedReason')
      end
      local length = redis.call('LLEN', log)
      -- A log is shorter than it was if Redis has gone back to an earlier state.
      if length < linesRead then linesRead = 0 end
      return { state, reason or '', length, redis.call('LRANGE', log, linesRead, -1) }`,
  },
  'forkjoinRx:probe': {
    numberOfKeys: 2,
    lua: `redis.call('DEL', KEYS[1]) return redis.call('EXISTS', KEYS[2])`,
  },
  'forkjoinRx:beat': {
    numberOfKeys: 1,
    lua: `redis.call('SET', KEYS[1], 1, 'PX', ${2 * HEARTBEAT})`,
  },
};

export interface JobView {
  readonly state: 'missing' | 'unfinished' | 'completed' | 'failed';
  readonly failedReason: string;
  readonly logLength: number;
  readonly newLines: readonly string[];
}

/** What an app and a server ask of Redis that BullMQ has no call for. */
export class Commands {
  private client: Promise<ScriptClient> | undefined = undefined;

  constructor(private readonly base: QueueBase) {}

  /** A job's state, and its log from `linesRead` on, at one moment. */
  async look(id: string, linesRead: number): Promise<JobView> {
    const answer = await this.run(
      'forkjoinRx:look',
      [id, `${id}:logs`, 'completed', 'failed'],
      id,
      linesRead,
    );
    const [state, failedReason, length, newLines] = answer as [JobView['state'], string, unknown, string[]];
    return { state, failedReason, logLength: Number(length), newLines };
  }

  /**
   * Whether the queue has a server. It also deletes a key that never exists, so it fails where BullMQ's own
   * scripts would: on a replica, and where the keys of the queue are in different slots.
   */
  async probe(): Promise<boolean> {
    return Number(await this.run('forkjoinRx:probe', ['forkjoin-rx-probe', SERVED])) === 1;
  }

  /** Says that the queue has a server. */
  async beat(): Promise<void> {
    await this.run('forkjoinRx:beat', [SERVED]);
  }

  private async run(
    name: keyof typeof SCRIPTS,
    keys: string[],
    ...args: (string | number)[]
  ): Promise<unknown> {
    const client = await (this.client ??= clientOf(this.base).then(defineScripts));
    return runScript(client, name, [...keys.map((key) => this.base.toKey(key)), ...args]);
  }
}

function defineScripts(client: ScriptClient): ScriptClient {
  for (const [name, script] of Object.entries(SCRIPTS)) client.defineCommand(name, script);
  return client;
}
