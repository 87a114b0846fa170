import { RejectedExecutionError } from 'forkjoin-rx';
import { Cluster, Redis } from 'ioredis';
import { failureOf } from '../support/pools';
import { freePort } from './fixtures/processes';
import { tasks } from './fixtures/tasks';
import { describeWithRedis, eventually, upTo, useCluster } from './support';

describeWithRedis('a Redis as it is deployed', () => {
  const cluster = useCluster();
  const { gated } = cluster;

  async function userWithout(...rules: string[]) {
    await cluster.client.acl('SETUSER', cluster.queue, 'on', '>secret', '~*', '+@all', ...rules);
    return { ...cluster.connection, username: cluster.queue, password: 'secret' };
  }

  describe('shared with others', () => {
    test('fills its servers although an ACL keeps the events from the app', async () => {
      await cluster.serve({ concurrency: 10 });
      const pool = cluster.executor({ connection: await userWithout('-client'), connectionTimeout: 1000 });
      const results = gated(Array(10).fill('a'), pool);
      await cluster.reached('a', 10);
      cluster.open('a');
      expect(await results).toHaveLength(10);
    });

    test('keeps queues of one name apart by their prefix, which every key has', async () => {
      const { connection, client } = await cluster.ownRedis();
      await cluster.serve({ connection, prefix: 'one:app', tasks: { work: tasks.echo } });
      await cluster.serve({ connection, prefix: 'two', tasks: { work: tasks.double } });
      const [one, two] = ['one:app', 'two'].map((prefix) =>
        cluster.executor({ connection, prefix, tasks: { work: tasks.echo } }),
      );
      for (const n of upTo(10)) {
        expect(await Promise.all([one, two].map((pool) => pool.invoke(tasks.echo, n)))).toEqual([n, 2 * n]);
      }
      const prefixes = (await client.keys('*')).map((key) => key.split(`:${cluster.queue}:`)[0]);
      expect(new Set(prefixes)).toEqual(new Set(['one:app', 'two']));
    });

    test('refuses a keyPrefix wherever it is given, and points to prefix', async () => {
      const { host, port } = cluster.connection;
      const options = { keyPrefix: 'app:', lazyConnect: true };
      for (const connection of [
        { host, port, ...options },
        { url: `redis://${host}:${port}?keyPrefix=app:` },
        new Redis({ host, port, maxRetriesPerRequest: null, ...options }),
        new Cluster([{ host, port }], options),
        new Cluster([{ host, port }], { lazyConnect: true, redisOptions: options }),
      ]) {
        expect(() => cluster.executor({ connection })).toThrow(/keyPrefix.*Use the prefix option/);
        await expect(cluster.serve({ connection })).rejects.toThrow(/keyPrefix.*Use the prefix option/);
      }
    });
  });

  describe('as a Cluster of three nodes', () => {
    async function startNodes() {
      const nodes = [];
      for (const index of [0, 1, 2]) {
        const busPort = await freePort();
        const node = await cluster.ownRedis({ settings: ['cluster-enabled yes', `cluster-port ${busPort}`] });
        const bound = (at: number) => Math.floor((at * 16_384) / 3);
        await node.client.cluster('SET-CONFIG-EPOCH', index + 1);
        await node.client.cluster('ADDSLOTSRANGE', bound(index), bound(index + 1) - 1);
        const { host, port } = node.connection;
        for (const other of nodes) await other.client.call('CLUSTER', 'MEET', host, port, busPort);
        nodes.push(node);
      }
      for (const { client } of nodes) {
        await eventually(async () => (await client.cluster('INFO')).includes('cluster_state:ok'));
      }
      return { nodes, connection: cluster.clientOf(new Cluster(nodes.map((node) => node.connection))) };
    }

    test('works with a hash tag in the prefix or the name, and refuses anything else with the remedy', async () => {
      const { nodes, connection } = await startNodes();
      // One on each node.
      for (const names of [{ prefix: '{b}' }, { queue: '{c}' }, { prefix: 'app:{a}' }]) {
        const ends = [
          await cluster.serve({ connection, ...names }),
          cluster.executor({ connection, ...names }),
        ];
        expect(await gated(upTo(2000), ends[1])).toEqual(upTo(2000));
        await Promise.all(ends.map((end) => end.close()));
      }
      expect(await Promise.all(nodes.map(({ client }) => client.dbsize()))).not.toContain(0);

      for (const names of [{}, { prefix: '{}', queue: '{a}' }, { prefix: '}{' }]) {
        expect(() => cluster.executor({ connection, ...names })).toThrow(/hash tag.*prefix such as '{bull}'/);
        await expect(cluster.serve({ connection, ...names })).rejects.toThrow(/hash tag/);
      }

      // An address says nothing of what is behind it, so only Redis can tell.
      for (const [prefix, code] of [
        ['bull', 'CROSSSLOT'],
        ['{a}', 'MOVED'],
      ]) {
        const options = { connection: nodes[0].connection, prefix, connectionTimeout: 600_000 };
        const pool = cluster.executor(options);
        for (const error of await Promise.all(
          [pool.invoke(tasks.echo, 1), cluster.serve(options)].map(failureOf),
        )) {
          expect(error).toBeInstanceOf(RejectedExecutionError);
          expect(error.message).toMatch(new RegExp(`${code} .*hash tag.*Cluster client`));
        }
        await pool.close();
      }
    });

    test('waits while it is down, and a closing app waits for its server', async () => {
      const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
      const { nodes, connection } = await startNodes();
      const options = { connection, prefix: '{b}' };
      await cluster.serve(options);
      const pool = cluster.executor(options);
      const running = gated(['a'], pool);
      await cluster.reached('a');
      const { client } = nodes[0];
      await client.cluster('DELSLOTS', 0);
      await eventually(async () => (await client.cluster('INFO')).includes('cluster_state:fail'));
      cluster.open('a');
      const call = pool.invoke(tasks.double, 1);
      const closed = pool.close();
      // By then the client has used up its own attempts.
      await eventually(async () => /CLUSTERDOWN:count=\d{3}/.test(await client.info('errorstats')));
      await client.cluster('ADDSLOTS', 0);
      expect(await Promise.all([running, call, closed])).toEqual([['a'], 2, undefined]);
      warn.mockRestore();
    });
  });

  describe('to an app that closes', () => {
    const BRIEF = { connectionTimeout: 1000 };

    /** Four rounds make a connectionTimeout. They end if the work fails. */
    function twoTimeouts(relay, work: Promise<unknown>) {
      const rounds = relay.counter('forkjoin-rx-probe');
      return Promise.race([eventually(() => rounds.count > 8), work]);
    }

    test.each([[[]], [['-client|list']], [['-client']]])(
      'has a server while the only one drains, and none after that, under the rules %j',
      async (rules) => {
        const relay = await cluster.relay();
        const connection = { ...(await userWithout(...rules)), ...relay.connection };
        const server = await cluster.spawn({ connection, stallTimeout: 2000 });
        const pool = cluster.executor({ connection, ...BRIEF });
        const running = gated(['a'], pool);
        await cluster.reached('a');
        const waiting = failureOf(gated(['b'], pool));
        await server.close();
        const closed = pool.close();
        // Four rounds make a connectionTimeout, and a lock that is not renewed lasts for eight more.
        const rounds = relay.counter('forkjoin-rx-probe');
        await eventually(() => rounds.count > 14);
        cluster.open('a');
        expect(await running).toEqual(['a']);
        expect((await waiting).message).toMatch(/had no server/);
        await closed;
        expect([await server.exited, await cluster.jobKeys()]).toEqual([0, []]);
      },
    );

    test('has no server once the only one is killed, whoever serves that name in another database', async () => {
      await cluster.serve({ connection: { ...cluster.connection, db: 1 } });
      const server = await cluster.spawn({ stallTimeout: 1000 });
      const pool = cluster.executor(BRIEF);
      const failure = failureOf(gated(['a'], pool));
      await cluster.reached('a');
      await server.kill();
      await pool.close();
      expect((await failure).message).toMatch(/had no server/);
    });

    test('has a server in any worker of BullMQ that holds a job, whatever keys it writes', async () => {
      const relay = await cluster.relay();
      const pool = cluster.executor({ connection: relay.connection, ...BRIEF });
      const call = pool.invoke(tasks.echo, 1);
      const taker = cluster.taker();
      let job;
      await eventually(async () => (job = await taker.getNextJob('token')));
      // More jobs of dead servers than the app looks at in one step.
      await cluster.client.lpush(`bull:${cluster.queue}:active`, ...upTo(250));
      const closed = pool.close();
      await twoTimeouts(relay, call);
      await job.log(JSON.stringify({ version: 1, outcomes: [[0, true, 1]], returned: [], elapsed: 1 }));
      await job.moveToCompleted(null, 'token', false);
      expect(await Promise.all([call, closed])).toEqual([1, undefined]);
    });

    test('has a server in one that has no job, and checks for stalled ones', async () => {
      const relay = await cluster.relay();
      await cluster.taker({ stalledInterval: 600_000 }).startStalledCheckTimer();
      const pool = cluster.executor({ connection: relay.connection, ...BRIEF });
      const call = pool.invoke(tasks.double, 1);
      const closed = pool.close();
      await twoTimeouts(relay, call);
      await cluster.serve();
      expect(await Promise.all([call, closed])).toEqual([2, undefined]);
    });

    test('has a server while Redis is out of memory', async () => {
      const { connection, client } = await cluster.ownRedis();
      const relay = await cluster.relay(connection);
      await cluster.spawn({ connection });
      const pool = cluster.executor({ connection: relay.connection, ...BRIEF });
      const running = gated(['a'], pool);
      await cluster.reached('a');
      await client.config('SET', 'maxmemory', 1);
      await client.del(`bull:${cluster.queue}:stalled-check`);
      const closed = pool.close();
      await twoTimeouts(relay, running);
      await client.config('SET', 'maxmemory', 0);
      cluster.open('a');
      expect(await Promise.all([running, closed])).toEqual([['a'], undefined]);
    });

    test('lets it close where it may not remove its jobs', async () => {
      await cluster.serve();
      const pool = cluster.executor({ connection: await userWithout('-del'), ...BRIEF });
      expect(await pool.invoke(tasks.double, 1)).toBe(2);
      await pool.close();
      expect(await cluster.jobKeys()).not.toEqual([]);
    });
  });
});
