/** Usage: npm run soak -- [seconds] [seed] [rounds | server]. See docs/verification.md. */
const { spawnSync } = require('node:child_process');

/** The server's memory is measured as it would be in production, with no collection forced. */
const PARTS = { rounds: ['--expose-gc'], server: [] };

const [seconds = '600', seed = String(Date.now() % 1e9), only] = process.argv.slice(2);
if (!(seconds > 0) || !Number.isInteger(Number(seed)) || (only !== undefined && !(only in PARTS))) {
  console.error('Usage: npm run soak -- [seconds] [seed] [rounds | server]');
  process.exit(2);
}

for (const part of only === undefined ? Object.keys(PARTS) : [only]) {
  const args = [...PARTS[part], require.resolve(`./${part}`), seconds, seed];
  const { status, signal } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (signal !== null) console.error(`The process was ended by ${signal}.`);
  if (status !== 0) process.exit(1);
}
