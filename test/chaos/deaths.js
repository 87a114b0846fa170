/** Watches every worker of the process, and kills some from outside, at whatever instruction they are. */
const { PLANNED_EXIT } = require('./tasks');

const TERMINATED = 1;

class Deaths {
  /** Workers that ended other than by retiring. */
  count = 0;
  watched = new WeakSet();

  /** `onSurprise` hears of a worker that died of something the run did not plan. */
  constructor(onSurprise) {
    process.on('worker', (worker) => {
      worker.on('error', (error) => error?.plannedBy === undefined && onSurprise(error));
      worker.on('exit', (code) => {
        if (![0, TERMINATED, PLANNED_EXIT].includes(code))
          onSurprise(new Error(`A worker exited with ${code}.`));
      });
    });
  }

  /** Counts each death before any job hears of it. Deno's threads may exit long after that, or never. */
  watch(pool) {
    if (this.watched.has(pool)) return;
    this.watched.add(pool);
    const { supervisor } = pool.engine.dispatcher;
    const { ended } = supervisor;
    supervisor.ended = (worker, cause) => {
      if (worker.wasKilled || worker.killReason || !/code 0\.$/.test(cause.message)) this.count++;
      ended.call(supervisor, worker, cause);
    };
  }

  kill(worker) {
    worker.wasKilled = true;
    worker.thread?.kill();
  }
}

module.exports = { Deaths };
