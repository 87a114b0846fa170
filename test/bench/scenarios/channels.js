const { Repeater } = require('@repeaterjs/repeater');
const { LinkedTransferQueue } = require('forkjoin-rx');
const { medians, timing, within } = require('../measure');
const { sumOfIterable } = require('../streams');

/** Each makes an iterable whose producer waits until every value has been pulled. */
const handOffs = {
  async *generator(count) {
    for (let value = 0; value < count; value++) yield value;
  },
  ours(count) {
    const queue = new LinkedTransferQueue();
    (async () => {
      for (let value = 0; value < count; value++) await queue.transfer(value);
      queue.close();
    })();
    return queue;
  },
  transform(count) {
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    (async () => {
      for (let value = 0; value < count; value++) await writer.write(value);
      await writer.close();
    })();
    return readable;
  },
  repeater(count) {
    return new Repeater(async (push, stop) => {
      for (let value = 0; value < count; value++) await push(value);
      stop();
    });
  },
};

const handOff = (name, count) =>
  timing(count, (count * (count - 1)) / 2, () => sumOfIterable(handOffs[name](count)));

exports.run = async () => {
  const time = await medians({
    generator: handOff('generator', 500_000),
    ours: handOff('ours', 500_000),
    transform: handOff('transform', 50_000),
    repeater: handOff('repeater', 50_000),
  });
  return [
    within('transfer, against an async generator', time.ours, time.generator, 1.5),
    within('transfer, against TransformStream', time.ours, time.transform),
    within('transfer, against @repeaterjs/repeater', time.ours, time.repeater),
  ];
};
