// The task file of piscina and of tinypool, which find a task by the name of its export.
const { double, spin, stamp, summarise } = require('./work');

exports.double = double;
exports.spin = spin;
exports.stamp = stamp;
exports.summarise = summarise;
exports.doubleBatch = (values) => values.map(double);
exports.spinBatch = (values) => values.map(spin);
exports.summariseBatch = (values) => values.map(summarise);
exports.stampMoved = (bytes) => require('piscina').move(stamp(bytes));
