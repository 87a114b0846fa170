const { readFileSync, writeFileSync } = require('node:fs');
const { availableParallelism, cpus, type } = require('node:os');
const { join } = require('node:path');

const AGAINST_PISCINA = ', against best piscina';
const DOCS = join(__dirname, '../../docs');

const figure = (value) =>
  value >= 1000 ? Math.round(value).toLocaleString('en') : String(Number(value.toPrecision(3)));

function describeMachine() {
  return `Node ${process.versions.node} on ${type()}, ${availableParallelism()} cores of ${cpus()[0].model.trim()}.`;
}

const isComparison = (row) => row.theirs !== undefined;

function cellsOf(row) {
  const own = [row.name, `${figure(row.ours)} ${row.unit}`];
  return isComparison(row) ? [...own, `${figure(row.theirs)} ${row.unit}`, figure(row.ratio)] : own;
}

function formatRow(row) {
  const [name, ...figures] = cellsOf(row);
  const aim = row.target ? `  ≥ ${figure(row.target)}${row.ratio < row.target ? ', missed' : ''}` : '';
  return name.padEnd(84) + figures.map((cell) => cell.padStart(11)).join('') + aim;
}

/** Speed-ups as bars on a logarithmic axis, from the line at 1. */
function chart(rows) {
  const x = (ratio) => Math.round(520 + 100 * Math.log2(ratio));
  const height = 26 * rows.length + 60;
  const grid = [0.25, 0.5, 1, 2, 4].map(
    (ratio) =>
      `<path d="M${x(ratio)} 30V${height - 26}" stroke="${ratio === 1 ? '#444' : '#ddd'}"/>` +
      `<text x="${x(ratio)}" y="${height - 10}" text-anchor="middle">${ratio}×</text>`,
  );
  const bars = rows.map(({ name, ratio }, index) => {
    const [left, right] = [x(1), x(ratio)].sort((a, b) => a - b);
    const y = 36 + 26 * index;
    return (
      `<text x="300" y="${y + 13}" text-anchor="end">${name.replace('>', '&gt;')}</text>` +
      `<rect x="${left}" y="${y}" width="${right - left}" height="18" fill="${ratio < 1 ? '#c9622f' : '#2f6fc9'}"/>` +
      `<text x="${right + 6}" y="${y + 13}">${figure(ratio)}×</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 ${height}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="390" y="18" text-anchor="middle" font-weight="bold">How many times as fast as the best piscina, with two workers</text>',
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}

/** Replaces what stands between each pair of `<!-- bench: NAMES -->` and `<!-- end -->`. */
async function writeDocs(results) {
  const table = (header, rows) =>
    [header, header.map((_, column) => (column === 0 ? '---' : '--:')), ...rows.map(cellsOf)]
      .map((cells) => `| ${cells.join(' | ').replaceAll('*', '\\*')} |`)
      .join('\n');
  const contentOf = (names) => {
    if (names === 'machine') return describeMachine();
    if (names === 'caller') {
      const costs = results.payloads.filter((row) => !isComparison(row));
      return table(
        ['workload', "the caller's time"],
        costs.map((row) => ({ ...row, name: row.name.split(':')[0] })),
      );
    }
    const rows = names.split(' ').flatMap((name) => results[name]);
    return table(['workload', 'ours', 'theirs', 'ratio'], rows.filter(isComparison));
  };
  const path = join(DOCS, 'performance.md');
  const page = readFileSync(path, 'utf8').replace(
    /(<!-- bench: (.*?) -->)[^]*?(<!-- end -->)/g,
    (_, open, names, close) => [open, contentOf(names), close].join('\n\n'),
  );
  const prettier = require('prettier');
  writeFileSync(
    path,
    await prettier.format(page, { ...(await prettier.resolveConfig(path)), filepath: path }),
  );
  const charted = results.payloads
    .filter(({ name }) => name.endsWith(AGAINST_PISCINA))
    .map(({ name, ratio }) => ({ name: name.slice(0, -AGAINST_PISCINA.length), ratio }));
  writeFileSync(join(DOCS, 'performance.svg'), chart(charted));
}

module.exports = { describeMachine, formatRow, writeDocs };
