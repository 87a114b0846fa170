/* Traces the merge sort of docs/examples, and draws that as docs/merge-sort-trace.svg. Build first. */
require('ts-node').register({ transpileOnly: true });
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ForkJoinPool } = require('forkjoin-rx');
const { mergeSort, sharedFloats } = require('../docs/examples/merge-sort-tasks');

const [WIDTH, LEFT, RIGHT, TOP, ROW, BAR] = [820, 76, 24, 34, 44, 20];
const COLOURS = { own: '#4c78a8', stolen: '#f2a541', ink: '#333' };

async function record() {
  const pool = new ForkJoinPool({ parallelism: 4 });
  const shuffled = () => {
    const data = sharedFloats(2_000_000);
    for (let index = 0; index < data.length; index++) data[index] = Math.random();
    return data;
  };
  await pool.broadcast(mergeSort, sharedFloats(0));
  await pool.invoke(mergeSort, shuffled());
  const data = shuffled();
  const trace = pool.startTrace();
  await pool.invoke(mergeSort, data);
  const { traceEvents } = await trace.stop();
  await pool.close();
  return traceEvents;
}

function draw(events) {
  const tracks = events.filter(({ name }) => name === 'thread_name');
  const spans = events.filter(({ ph }) => ph === 'X');
  const end = Math.max(...spans.map(({ ts, dur }) => ts + dur));
  const x = (time) => (LEFT + (time / end) * (WIDTH - LEFT - RIGHT)).toFixed(1);
  const y = (tid) => TOP + ROW * tracks.findIndex((track) => track.tid === tid);
  const bottom = TOP + ROW * tracks.length;
  const box = (left, top, width, height, fill) =>
    `<rect x="${left}" y="${top}" width="${width}" height="${height}" fill="${fill}" stroke="#fff" stroke-width="0.5"/>`;
  const label = (left, top, text, anchor = 'start') =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}">${text}</text>`;

  const bars = spans.map(({ tid, ts, dur, name }) =>
    box(
      x(ts),
      y(tid),
      (x(ts + dur) - x(ts)).toFixed(1),
      BAR,
      name === 'mergeSort' ? COLOURS.own : COLOURS.stolen,
    ),
  );
  const arrows = events
    .filter(({ ph }) => ph === 's')
    .map((from) => {
      const to = events.find(({ ph, id }) => ph === 'f' && id === from.id);
      const tip = y(to.tid) + (y(to.tid) > y(from.tid) ? 0 : BAR);
      return `<path d="M${x(from.ts)} ${y(from.tid) + BAR / 2}L${x(to.ts)} ${tip}" stroke="${COLOURS.ink}" marker-start="url(#dot)" marker-end="url(#tip)"/>`;
    });
  const ticks = Array.from({ length: Math.floor(end / 20_000) + 1 }, (_, index) =>
    label(x(20_000 * index), bottom, `${20 * index} ms`, 'middle'),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="12" fill="${COLOURS.ink}">`,
    `<marker id="tip" viewBox="0 0 6 6" refX="6" refY="3" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L6 3L0 6z"/></marker>`,
    `<marker id="dot" viewBox="0 0 4 4" refX="2" refY="2" markerWidth="4" markerHeight="4"><circle cx="2" cy="2" r="2"/></marker>`,
    box(0, 0, WIDTH, bottom + 12, '#fff'),
    box(LEFT, 8, 12, 12, COLOURS.own) + label(LEFT + 18, 18, 'the job, and the forks that it kept'),
    box(LEFT + 250, 8, 12, 12, COLOURS.stolen) +
      label(LEFT + 268, 18, `stolen forks: ${arrows.length} steals, an arrow each`),
    ...tracks.map(({ tid, args }) => label(8, y(tid) + 14, args.name)),
    ...bars,
    ...arrows,
    ...ticks,
    '</svg>\n',
  ].join('\n');
}

record().then((events) => writeFileSync(join(__dirname, '../docs/merge-sort-trace.svg'), draw(events)));
