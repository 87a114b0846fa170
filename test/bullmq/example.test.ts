import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runNode } from '../support/programs';
import { describeWithRedis, useCluster } from './support';

describeWithRedis('the cluster example', () => {
  const cluster = useCluster();

  test('prints the checksum of each file, from two server processes', async () => {
    const expected = ['a', 'b', 'c'].map((name) => {
      writeFileSync(join(cluster.folder, name), name);
      return `${createHash('sha256').update(name).digest('hex')}  ${join(cluster.folder, name)}`;
    });
    const { host, port } = cluster.connection;
    const example = join(__dirname, '../../docs/examples/cluster.ts');
    const program = [require.resolve('ts-node/dist/bin'), example, `redis://${host}:${port}`, cluster.folder];
    const { code, stdout, stderr } = await runNode(program);
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout.split('\n').slice(0, 3)).toEqual(expected);
    const counts = [...stdout.matchAll(/took (\d+) files/g)].map(([, count]) => Number(count));
    expect([counts.length, counts[0] + counts[1]]).toEqual([2, 3]);
  });
});
