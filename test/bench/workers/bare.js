// A worker with no library: the limit that a pool can approach, and the hand-written way to pass messages.
const { parentPort } = require('node:worker_threads');
const { spin } = require('./work');

let share;

const commands = {
  keep(values) {
    share = values;
    parentPort.postMessage(0);
  },
  spin() {
    parentPort.postMessage(share.reduce((sum, steps) => sum + spin(steps), 0));
  },
  count(limit) {
    for (let value = 0; value < limit; value++) parentPort.postMessage(value);
  },
  produce({ port, limit }) {
    let sent = 0;
    port.on('message', () => (++sent < limit ? port.postMessage(sent) : parentPort.postMessage(0)));
    port.postMessage(0);
  },
  consume({ port, limit }) {
    let sum = 0;
    let taken = 0;
    port.on('message', (value) => {
      sum += value;
      port.postMessage(0);
      if (++taken < limit) return;
      parentPort.postMessage(sum);
      port.close();
    });
  },
};

parentPort.on('message', ([command, argument]) => commands[command](argument));
