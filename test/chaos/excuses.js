const assert = require('node:assert/strict');
const forkJoin = require('forkjoin-rx');

/** The errors that one call or stream may end with. Any other fails the run. */
class Excuses {
  /** Ids of work that is planned to throw. */
  throwers = [];
  hasTimeout = false;
  wasCancelled = false;
  hasClosedQueue = false;
  controller = new AbortController();

  constructor(round) {
    this.round = round;
    this.deathsBefore = round.deaths.count;
  }

  /** Workers that have died since this began. */
  get deaths() {
    return this.round.deaths.count - this.deathsBefore;
  }

  /** Gives a signal that aborts after `delay` milliseconds. */
  abortAfter(delay) {
    setTimeout(() => this.controller.abort(new Error('Called off.')), delay);
    return this.controller.signal;
  }

  check(error) {
    assert.ok(this.covers(error), new Error('The wrong error.', { cause: error }));
    this.round.count(error.plannedBy ? 'thrown' : error.code ? error.name : 'aborted');
  }

  covers(error) {
    const { isShutdown } = this.round.pool;
    if (error instanceof forkJoin.WorkerCrashError) return this.deaths > 0;
    // Several workers in a row were killed while they loaded the tasks.
    if (error instanceof forkJoin.TaskLoadError)
      return this.deaths > 0 && /die while loading/.test(error.message);
    if (error instanceof forkJoin.TimeoutError) return this.hasTimeout;
    if (error instanceof forkJoin.CancellationError) return this.wasCancelled || isShutdown;
    if (error instanceof forkJoin.RejectedExecutionError) return isShutdown;
    if (error instanceof forkJoin.ChannelClosedError) return this.hasClosedQueue;
    if (error instanceof RangeError) return this.throwers.includes(error.plannedBy);
    return error !== undefined && error === this.controller.signal.reason;
  }
}

module.exports = { Excuses };
