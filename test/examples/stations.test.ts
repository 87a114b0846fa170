import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runNode } from '../support/programs';

const folder = mkdtempSync(join(tmpdir(), 'stations-'));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (program: string, ...args: string[]) =>
  runNode([
    require.resolve('ts-node/dist/bin'),
    join(__dirname, '../../docs/examples/stations', program),
    ...args,
  ]);

async function generate(name: string, rows: number, seed: number) {
  const path = join(folder, name);
  expect(await run('generate.ts', path, String(rows), String(seed))).toMatchObject({ code: 0, stderr: '' });
  return readFileSync(path, 'utf8');
}

function byPlainLoop(text: string) {
  const readings: Record<string, number[]> = {};
  for (const line of text.trimEnd().split('\n')) {
    const [name, degrees] = line.split(';');
    (readings[name] ??= []).push(Number(degrees.replace('.', '')));
  }
  const rowOf = (name: string) => {
    const tenths = readings[name].sort((a, b) => a - b);
    const mean = Math.round(tenths.reduce((sum, value) => sum + value) / tenths.length);
    return `${name}=${[tenths[0], mean, tenths.at(-1)!].map((value) => (value / 10).toFixed(1)).join('/')}\n`;
  };
  return Object.keys(readings).sort().map(rowOf).join('');
}

test('the generator of stations writes as many rows as asked, the same for the same seed', async () => {
  const text = await generate('first', 10_001, 7);
  expect(text.match(/^[^;\n]+;-?\d\d?\.\d\n/gm)).toHaveLength(10_001);
  expect(text).toContain('東京;');
  expect(await generate('again', 10_001, 7)).toBe(text);
  expect(await generate('other', 10_001, 8)).not.toBe(text);
});

test.each(['lines', 'chunks'])('the stations example with %s agrees with a plain loop', async (way) => {
  // Aa and BB have one hash, and the last line has no end.
  const text = `${await generate(way, 200_000, 1)}Aa;-99.9\nBB;99.9\nAa;-0.0\nBB;0.1`;
  writeFileSync(join(folder, way), text);
  expect(await run('main.ts', way, join(folder, way))).toMatchObject({ code: 0, stdout: byPlainLoop(text) });
});
