require('ts-node/register/transpile-only');
const assert = require('node:assert');
const { mergeSort, sharedFloats } = require('../../../docs/examples/merge-sort-tasks');
const { countNodes, rootOf, TREES } = require('../../../docs/examples/tree-search-tasks');
const { newPool } = require('../contenders');
const { faster, medians, timing } = require('../measure');

const LENGTH = 10_000_000;

/** `measureWith` gets a way to call a task. One thread is a direct call or a pool of one, whichever is faster. */
async function speedUp(name, target, rounds, measureWith) {
  const [two, one] = [newPool(), newPool(1)];
  const measures = {
    two: measureWith((task, ...args) => two.invoke(task, ...args)),
    one: measureWith((task, ...args) => one.invoke(task, ...args)),
    direct: measureWith((task, ...args) => task(...args)),
  };
  const time = await medians(measures, { rounds, warmUp: 1 });
  return faster(`${name}, against one thread`, time.two, Math.min(time.one, time.direct), target, 'ms');
}

exports.run = async () => {
  const search = (call) => timing(1000, TREES.T1.nodes, () => call(countNodes, 'T1', rootOf('T1'), 0));
  const unsorted = Float64Array.from({ length: LENGTH }, () => Math.random());
  const sorted = unsorted.toSorted();
  const data = sharedFloats(LENGTH);
  const sort = (call) => async () => {
    data.set(unsorted);
    const time = await timing(1000, undefined, () => call(mergeSort, data))();
    assert.ok(sorted.every((value, index) => value === data[index]));
    return time;
  };
  return [
    await speedUp('Unbalanced Tree Search T1', 1.8, 3, search),
    await speedUp('merge sort of 10 million doubles', 1.6, 5, sort),
  ];
};
