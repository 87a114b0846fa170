import type { QueueBase } from 'bullmq';
import { clientOf, runScript, type ScriptClient } from './versions';

/**
 * As scripts, they are atomic, go to the primary, and still work when Redis is full, which `MULTI` does not. They read
 * only keys on which BullMQ's releases must agree in order to share a queue.
 */
const SCRIPTS = {
  'forkjoinRx:look': {
    numberOfKeys: 5,
    lua: `
      local job, lock, log, completed, failed = unpack(KEYS)
      local id, linesRead = ARGV[1], tonumber(ARGV[2])
      local state, reason = 'waiting', ''
      if redis.call('EXISTS', job) == 0 then state = 'missing'
      elseif redis.call('EXISTS', lock) == 1 then state = 'running'
      elseif redis.call('ZSCORE', completed, id) then state = 'completed'
      elseif redis.call('ZSCORE', failed, id) then state, reason = 'failed', redis.call('HGET', job, 'failedReason')
      end
      local length = redis.call('LLEN', log)
      -- A log is shorter than it was if Redis has gone back to an earlier state.
      if length < linesRead then linesRead = 0 end
      return { state, reason or '', length, redis.call('LRANGE', log, linesRead, -1) }`,
  },
  'forkjoinRx:probe': {
    numberOfKeys: 4,
    lua: `
      local nothing, check, active, jobs = unpack(KEYS)
      redis.call('DEL', nothing)
      if redis.call('EXISTS', check) == 1 then return 1 end
      -- The newest come first, so only the jobs of dead servers are passed over.
      for first = 0, redis.call('LLEN', active) - 1, 100 do
        for _, id in ipairs(redis.call('LRANGE', active, first, first + 99)) do
          if redis.call('EXISTS', jobs .. id .. ':lock') == 1 then return 1 end
        end
      end
      return 0`,
  },
};

export interface JobView {
  readonly state: 'missing' | 'waiting' | 'running' | 'completed' | 'failed';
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
      [id, `${id}:lock`, `${id}:logs`, 'completed', 'failed'],
      id,
      linesRead,
    );
    const [state, failedReason, length, newLines] = answer as [JobView['state'], string, unknown, string[]];
    return { state, failedReason, logLength: Number(length), newLines };
  }

  /**
   * Whether the queue has a server, by the keys with an expiry that BullMQ renews for every worker: that of its check
   * for stalled jobs, and the locks of its jobs, which are all that a closing one keeps up.
   *
   * It also deletes a key that never exists, so it fails where BullMQ's own scripts would: on a replica, and where
   * the keys of the queue are in different slots.
   */
  async probe(): Promise<boolean> {
    const keys = ['forkjoin-rx-probe', 'stalled-check', 'active', ''];
    return Number(await this.run('forkjoinRx:probe', keys)) === 1;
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
