// The One Billion Row Challenge: the minimum, mean and maximum for each station, from lines such as `Hamburg;12.0`.
//
//   npx ts-node docs/examples/stations/generate.ts measurements.txt 10000000
//   npx ts-node docs/examples/stations/main.ts lines measurements.txt
//   npx ts-node docs/examples/stations/main.ts chunks measurements.txt
import { type Readings, withChunks } from './with-chunks';
import { withLines } from './with-lines';

const degrees = (tenths: number) => (Math.round(tenths) / 10).toFixed(1);

async function main(read: (path: string) => Promise<Map<string, Readings>>, path: string): Promise<void> {
  const start = performance.now();
  const stations = await read(path);
  const elapsed = performance.now() - start;
  for (const name of [...stations.keys()].sort()) {
    const { min, sum, count, max } = stations.get(name)!;
    console.log(`${name}=${degrees(min)}/${degrees(sum / count)}/${degrees(max)}`);
  }
  console.error(`${elapsed.toFixed(0)} ms, with the start of the workers.`);
}

const [way, path] = process.argv.slice(2);
if ((way === 'lines' || way === 'chunks') && path !== undefined) {
  main(way === 'lines' ? withLines : withChunks, path).catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
} else {
  console.error('Usage: npx ts-node docs/examples/stations/main.ts lines|chunks FILE');
  process.exitCode = 2;
}
