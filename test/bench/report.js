const { readFileSync, writeFileSync } = require('node:fs');
const { availableParallelism, cpus, type } = require('node:os');
const { join } = require('node:path');

const DOCS = join(__dirname, '../../docs');

const figure = (value) =>
  value >= 1000 ? Math.round(value).toLocaleString('en') : String(Number(value.toPrecision(3)));

function describeMachine() {
  return `Node ${process.versions.node} on ${type()}, ${availableParallelism()} cores of ${cpus()[0].model.trim()}.`;
}

function cellsOf({ name, ours, theirs, unit, ratio, target, ceiling }) {
  const isMissed = ratio < target || ratio > ceiling;
  const aim = target ? `≥ ${target}` : ceiling ? `≤ ${ceiling}` : '';
  return [
    name,
    `${figure(ours)} ${unit}`,
    `${figure(theirs)} ${unit}`,
    figure(ratio),
    aim + (isMissed ? ', missed' : ''),
  ];
}

function formatRow(row) {
  const [name, ours, theirs, ratio, aim] = cellsOf(row);
  return `${name.padEnd(70)} ${ours.padStart(11)} ${theirs.padStart(11)} ${ratio.padStart(8)}x  ${aim}`;
}

/** Speed-ups as bars on a logarithmic axis, from the line at 1. */
function chart(rows) {
  const x = (ratio) => Math.round(450 + 115 * Math.log10(ratio));
  const height = 26 * rows.length + 60;
  const grid = [0.1, 1, 10, 100].map(
    (ratio) =>
      `<path d="M${x(ratio)} 30V${height - 26}" stroke="${ratio === 1 ? '#444' : '#ddd'}"/>` +
      `<text x="${x(ratio)}" y="${height - 10}" text-anchor="middle">${ratio}×</text>`,
  );
  const bars = rows.map(({ name, ratio }, index) => {
    const [left, right] = [x(1), x(ratio)].sort((a, b) => a - b);
    const y = 36 + 26 * index;
    return (
      `<text x="300" y="${y + 13}" text-anchor="end">${name}</text>` +
      `<rect x="${left}" y="${y}" width="${right - left}" height="18" fill="${ratio < 1 ? '#c9622f' : '#2f6fc9'}"/>` +
      `<text x="${right + 6}" y="${y + 13}">${figure(ratio)}×</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 ${height}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="390" y="18" text-anchor="middle" font-weight="bold">How many times as fast forkjoin-rx is, with two workers</text>',
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}

/** Replaces what stands between each pair of `<!-- bench: NAMES -->` and `<!-- end -->`. */
async function writeDocs(results) {
  const table = (names) =>
    [
      '| workload | ours | theirs | ratio | aim |',
      '| --- | --: | --: | --: | --- |',
      ...names
        .flatMap((name) => results[name])
        .map((row) => `| ${cellsOf(row).join(' | ').replaceAll('*', '\\*')} |`),
    ].join('\n');
  const path = join(DOCS, 'performance.md');
  const page = readFileSync(path, 'utf8').replace(
    /(<!-- bench: (.*?) -->)[^]*?(<!-- end -->)/g,
    (_, open, names, close) =>
      [open, names === 'machine' ? describeMachine() : table(names.split(' ')), close].join('\n\n'),
  );
  const prettier = require('prettier');
  writeFileSync(
    path,
    await prettier.format(page, { ...(await prettier.resolveConfig(path)), filepath: path }),
  );
  const charted = ['numbers', 'records', 'work', 'buffers', 'latency'].flatMap((name) => results[name]);
  writeFileSync(
    join(DOCS, 'performance.svg'),
    chart(charted.filter(({ name }) => !name.includes('the limit'))),
  );
}

module.exports = { describeMachine, formatRow, writeDocs };
