import path from 'node:path';
import { runNode } from '../support/programs';
import { findDrift, findGrowth } from './growth';

const soak = (part: string) =>
  runNode([path.join(__dirname, 'soak.js'), '1', '1', part], { timeout: 280_000 });

// In a process of its own, as it watches and kills every worker there is. These are the first three rounds.
test('every job settles once and rightly, among cancellations, throws and kills', async () => {
  const { code, stdout, stderr } = await soak('rounds');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const counts = JSON.parse(stdout.split('Passed: ')[1]);
  for (const what of [
    'jobs',
    'values',
    'pipelines',
    'steals',
    'kills',
    'recyclings',
    'thrown',
    'CancellationError',
    'WorkerCrashError',
  ]) {
    expect(counts).toHaveProperty(what);
    expect(counts[what]).toBeGreaterThan(0);
  }
}, 300_000);

test('a steady rise in memory is growth, and warming up or a spike is not', () => {
  const heaps = (heapAt: (index: number) => number) =>
    Array.from({ length: 40 }, (_, index) => ({ heap: heapAt(index), rss: 400 }));
  expect(findGrowth(heaps((index) => 10 + index))).toEqual(['heap grew from 25 MB to 45 MB']);
  expect(findGrowth(heaps((index) => (index === 38 ? 90 : Math.min(5 * index, 30))))).toEqual([]);
});

test('a server answers rightly, among clients that leave and kills, and then holds nothing', async () => {
  const { code, stdout, stderr } = await soak('server');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const { answered, disconnected, watchers, kills } = JSON.parse(stdout.split('Passed: ')[1]);
  expect(Math.min(answered, disconnected, watchers, kills)).toBeGreaterThan(0);
}, 300_000);

test('a change of over a tenth after the first quarter is drift, and a sawtooth is not', () => {
  const samples = Array.from({ length: 400 }, (_, second) => ({
    heap: 20 + (second % 10),
    rss: 200 + second / 4,
    throughput: second < 100 ? 10 : 1000,
    'machine speed': second,
  }));
  expect(findDrift(samples, ['heap', 'rss', 'throughput']).drifts).toEqual(['rss']);
});
