const { defineTask } = require('forkjoin-rx');

for (const [name, fn] of Object.entries(require('./real-work'))) exports[name] = defineTask(__filename, fn);
