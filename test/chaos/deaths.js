/** Watches every worker of the process, and kills some from outside, at whatever instruction they are. */
const { PLANNED_EXIT } = require('./tasks');

const TERMINATED = 1;

class Deaths {
  /** Workers that ended other than by retiring. */
  count = 0;
  workers = new Map();

  /** `onSurprise` hears of a worker that died of something the run did not plan. */
  constructor(onSurprise) {
    process.on('worker', (worker) => {
      const { threadId } = worker;
      this.workers.set(threadId, worker);
      worker.on('error', (error) => error?.plannedBy === undefined && onSurprise(error));
      // Ahead of the pool's own listener, so that a death is counted before any job hears of it.
      worker.prependListener('exit', (code) => {
        this.workers.delete(threadId);
        if (code !== 0 || worker.wasKilled) this.count++;
        if (![0, TERMINATED, PLANNED_EXIT].includes(code))
          onSurprise(new Error(`A worker exited with ${code}.`));
      });
    });
  }

  kill({ thread }) {
    const worker = this.workers.get(thread?.id);
    if (worker === undefined) return;
    worker.wasKilled = true;
    void worker.terminate();
  }
}

module.exports = { Deaths };
