// Writes an input for main.ts, the same for the same seed: npx ts-node docs/examples/stations/generate.ts FILE ROWS [SEED]
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

/** Each station's readings lie within 30 degrees of its number. */
const STATIONS = Object.entries({
  Abidjan: 26,
  Accra: 27,
  Almaty: 10,
  Bogotá: 14,
  Cairo: 22,
  Chișinău: 10,
  Dakar: 24,
  Hamburg: 10,
  'Hà Nội': 24,
  İzmir: 18,
  Kraków: 9,
  Lima: 19,
  Nuuk: -1,
  Oslo: 6,
  Perth: 19,
  Reykjavík: 4,
  'São Paulo': 20,
  "St. John's": 5,
  Tromsø: 3,
  Vostok: -55,
  Zürich: 9,
  Αθήνα: 19,
  Якутск: -9,
  東京: 16,
});
const ROWS_A_WRITE = 10_000;

function* rowsOf(count: number, seed: number): Generator<string> {
  let state = seed;
  const below = (bound: number) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  const row = () => {
    const [station, usual] = STATIONS[below(STATIONS.length)];
    return `${station};${(usual + (below(301) - below(301)) / 10).toFixed(1)}\n`;
  };
  for (let left = count; left > 0; left -= ROWS_A_WRITE)
    yield Array.from({ length: Math.min(left, ROWS_A_WRITE) }, row).join('');
}

const [path, rows, seed = '1'] = process.argv.slice(2);
if (/^\d+$/.test(rows) && /^\d+$/.test(seed)) {
  pipeline(rowsOf(Number(rows), Number(seed)), createWriteStream(path)).catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
} else {
  console.error('Usage: npx ts-node docs/examples/stations/generate.ts FILE ROWS [SEED]');
  process.exitCode = 2;
}
