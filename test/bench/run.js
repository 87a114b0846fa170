// npm run bench [-- SCENARIO...] [--write]. With --write, a full run also updates docs/performance.md.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { join, parse } = require('node:path');
const { describeMachine, formatRow, writeDocs } = require('./report');

const SCENARIOS = readdirSync(join(__dirname, 'scenarios')).map((file) => parse(file).name);

/** In a process of its own, so that no scenario inherits another's heap, threads or compiled code. */
async function runScenario(name) {
  const child = fork(__filename, ['--child', name]);
  let rows;
  child.on('message', (message) => (rows = message));
  const [code] = await once(child, 'close');
  if (rows === undefined) throw new Error(`The scenario ${name} failed with exit code ${code}.`);
  return rows;
}

async function main(args) {
  if (args[0] === '--child')
    return process.send(await require(`./scenarios/${args[1]}`).run(), () => process.exit());
  const chosen = args.filter((arg) => arg !== '--write');
  const unknown = chosen.find((name) => !SCENARIOS.includes(name));
  if (unknown) throw new Error(`There is no scenario ${unknown}. Choose from ${SCENARIOS.join(', ')}.`);
  if (chosen.length > 0 && args.includes('--write'))
    throw new Error('--write needs a full run: name no scenario.');
  console.log(describeMachine());
  const results = {};
  for (const name of chosen.length > 0 ? chosen : SCENARIOS) {
    results[name] = await runScenario(name);
    for (const row of results[name]) console.log(formatRow(row));
  }
  if (args.includes('--write')) await writeDocs(results);
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exit(1);
});
