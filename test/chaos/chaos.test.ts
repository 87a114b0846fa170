import path from 'node:path';
import { runNode } from '../support/programs';
import { findGrowth } from './growth';

const SOAK = path.join(__dirname, 'soak.js');

// In a process of its own, as it watches and kills every worker there is. These are the first three rounds.
test('every job settles once and rightly, among cancellations, throws and kills', async () => {
  const { code, stdout, stderr } = await runNode(['--expose-gc', SOAK, '1', '1'], { timeout: 280_000 });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const counts = JSON.parse(stdout.split('Passed: ')[1]);
  for (const what of [
    'jobs',
    'values',
    'steals',
    'kills',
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
