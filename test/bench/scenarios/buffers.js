const { move } = require('forkjoin-rx');
const { forkJoinMap } = require('forkjoin-rx/rxjs');
const { from, map, mergeMap } = require('rxjs');
const { newPiscina, newPool, operators } = require('../contenders');
const { faster, medians, timing } = require('../measure');
const { range, sumOf } = require('../streams');
const tasks = require('../workers/tasks');

const COUNT = 200;
const megabytes = () => range(COUNT, () => new Uint8Array(1 << 20).fill(6));

function copied(operator) {
  const buffers = megabytes();
  return timing(COUNT, 7 * COUNT, () => sumOf(from(buffers).pipe(operator), (bytes) => bytes[0]));
}

/** The buffers come back, so each round sends the last one's results, ten times over. */
function moved(operator) {
  let buffers = megabytes();
  return timing(10 * COUNT, 70 * COUNT, async () => {
    let sum = 0;
    for (let lap = 0; lap < 10; lap++) {
      const source = from(buffers);
      buffers = [];
      sum += await sumOf(source.pipe(operator), (bytes) => (buffers.push(bytes), bytes[0]));
    }
    return sum;
  });
}

exports.run = async () => {
  const pool = newPool();
  const piscina = newPiscina();
  const time = await medians({
    oursCopied: copied(operators.ours('stamp', pool)),
    piscinaCopied: copied(operators.piscina('stamp', piscina)),
    oursMoved: moved((source) =>
      source.pipe(
        map((bytes) => move(bytes)),
        forkJoinMap(tasks.stampMoved, { pool }),
      ),
    ),
    piscinaMoved: moved(
      mergeMap((bytes) => piscina.run(bytes, { name: 'stampMoved', transferList: [bytes.buffer] }), 64),
    ),
  });
  return [
    faster('1 MB copied both ways, against piscina', time.oursCopied, time.piscinaCopied, 1),
    faster('1 MB moved both ways, against piscina', time.oursMoved, time.piscinaMoved, 1),
  ];
};
