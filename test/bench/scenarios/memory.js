const { freshProcess } = require('../contenders');
const { within } = require('../measure');

exports.run = () =>
  require('../workers/server-life').map((life) =>
    within(`${life}: peak memory, against 300 MB`, freshProcess('server-life', life), 300, 1, 'MB'),
  );
