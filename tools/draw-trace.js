/* Traces the merge sort of docs/examples, and draws that as docs/merge-sort-trace.svg. Build first. */
require('ts-node').register({ transpileOnly: true });
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { ForkJoinPool } = require('forkjoin-rx');
const { mergeSort, sharedFloats } = require('../docs/examples/merge-sort-tasks');

const [WIDTH, LEFT, RIGHT, TOP, ROW, BAR] = [820, 76, 24, 34, 44, 20];
const INK = '#333';
/** A track takes the next colour with each fork that its worker steals. */
const [JOB, ...STOLEN] = ['#4c78a8', '#f2a541', '#59a14f', '#e15759', '#b07aa1', '#76b7b2'];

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
    `<rect x="${left}" y="${top}" width="${width}" height="${height}" fill="${fill}" shape-rendering="crispEdges"/>`;
  const label = (left, top, text, anchor = 'start') =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}">${text}</text>`;

  const thefts = events.filter(({ ph }) => ph === 'f');
  const bars = spans.map(({ tid, ts, dur, name }) => {
    const count = thefts.filter((to) => to.tid === tid && to.ts <= ts).length;
    const colour = count === 0 || name === 'mergeSort' ? JOB : STOLEN[(tid + count) % STOLEN.length];
    return box(x(ts), y(tid), (x(ts + dur) - x(ts)).toFixed(1), BAR, colour);
  });
  const arrows = events
    .filter(({ ph }) => ph === 's')
    .map((from) => {
      const to = thefts.find(({ id }) => id === from.id);
      const tip = y(to.tid) + (y(to.tid) > y(from.tid) ? 0 : BAR);
      return `<path d="M${x(from.ts)} ${y(from.tid) + BAR / 2}L${x(to.ts)} ${tip}" stroke="${INK}" marker-start="url(#dot)" marker-end="url(#tip)"/>`;
    });
  const ticks = Array.from({ length: Math.floor(end / 20_000) + 1 }, (_, index) =>
    label(x(20_000 * index), bottom, `${20 * index} ms`, 'middle'),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 12}" font-family="sans-serif" font-size="12" fill="${INK}">`,
    `<marker id="tip" viewBox="0 0 6 6" refX="6" refY="3" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L6 3L0 6z"/></marker>`,
    `<marker id="dot" viewBox="0 0 4 4" refX="2" refY="2" markerWidth="4" markerHeight="4"><circle cx="2" cy="2" r="2"/></marker>`,
    box(0, 0, WIDTH, bottom + 12, '#fff'),
    label(
      LEFT,
      18,
      `The job starts in blue. Each of the ${arrows.length} arrows is a steal, and begins a new colour.`,
    ),
    ...tracks.map(({ tid, args }) => label(8, y(tid) + 14, args.name)),
    ...bars,
    ...arrows,
    ...ticks,
    '</svg>\n',
  ].join('\n');
}

record().then((events) => writeFileSync(join(__dirname, '../docs/merge-sort-trace.svg'), draw(events)));
