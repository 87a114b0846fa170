const { freshProcess } = require('../contenders');
const { within } = require('../measure');
const { floods, lives } = require('../workers/server-life');

const live = (name) => freshProcess('server-life', name);

exports.run = () => [
  ...lives.map((name) => within(`${name}: peak memory, against 300 MB`, live(name).megabytes, 300, 1, 'MB')),
  ...floods.map((name) => within(`${name}: time, against a minute`, live(name).elapsed / 1000, 60, 1, 's')),
];
