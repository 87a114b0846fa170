import assert from 'node:assert/strict';
import type { Scenario, Source } from '../explorer';
import { checkExactlyOnce, verify } from '../explorer/suite';
import { loadSmallPool, smallPool } from './small-pool';

function stream(shape: Parameters<typeof smallPool>[1], rest: Partial<Scenario> = {}) {
  const jobs = shape.streams.flatMap((length, stream) =>
    Array.from({ length }, (_, index) => 10 * stream + index),
  );
  const check: Scenario['check'] = ({ all, dead, history }) => {
    const [resolved, crashed] = [all('resolved'), all('crashed')];
    checkExactlyOnce('ended', [...resolved, ...crashed, ...all('withdrawn')], jobs);
    const { failsAt = NaN } = shape;
    const isLater = (job: number) => job > failsAt && Math.floor(job / 10) === Math.floor(failsAt / 10);
    assert(!all('ran').some(isLater), 'A value started after its stream had failed.');
    assert(all('withdrawn').every(isLater), 'A value before the failure was withdrawn.');
    checkExactlyOnce(
      'ran',
      all('ran').filter((job) => !crashed.includes(job)),
      resolved,
    );
    assert(crashed.length <= (dead === undefined ? 0 : 1), 'A death cost more than one job.');
    const running = shape.streams.map(() => 0);
    for (const { thread, event, value } of history) {
      if (thread === dead || (event !== 'ran' && event !== 'returned')) continue;
      const count = (running[Math.floor((value as number) / 10)] += event === 'ran' ? 1 : -1);
      assert(count <= (shape.concurrency ?? Infinity), 'A stream ran too many values at once.');
    }
  };
  return (source: Source): Scenario => ({ ...smallPool(source, shape), check, ...rest });
}

verify(
  {
    "a worker's loop and the caller's poller wake each other": stream({ workers: 1, streams: [1] }),
    'the caller polls, and refills a ring that is too small': stream({ workers: 1, streams: [4] }),
    'two workers pass one permit between them': stream(
      { workers: 2, streams: [2], concurrency: 1 },
      { preemptions: 1 },
    ),
    'a worker dies at any step, with or without the permit': stream(
      { workers: 2, streams: [3], concurrency: 1 },
      { preemptions: 0, mortal: ['worker 1'] },
    ),
    'a stream starts in the common lane, and leases the lane that another has left': stream(
      { workers: 2, streams: [1, 2], concurrency: 1 },
      { preemptions: 1 },
    ),
    'a failure stops its stream, on the other worker too': stream(
      { workers: 2, streams: [3], concurrency: 1, failsAt: 1 },
      { preemptions: 1 },
    ),
    'a stream takes the lane of a paused one': stream(
      { workers: 1, streams: [2, 3], concurrency: 1, pausesFirst: true },
      { preemptions: 1 },
    ),
  },
  {
    'a worker that does not look again before it sleeps': {
      module: 'worker/loop',
      from: 'if (this.step() || scheduler.microtasksAreDue) return false;',
      to: '',
      symptom: /Deadlock/,
    },
    'a caller that does not look again before it sleeps': {
      module: 'pool/result-poller',
      from: 'if (host.hasNews) return false;',
      to: '',
      symptom: /Deadlock/,
    },
    'a caller that stays in a slice whose time is up': {
      module: 'pool/result-poller',
      from: 'if (!this.isSpent) setImmediate(this.endSlice);',
      to: '',
      symptom: /Not exactly once/,
      scenario: /dies/,
    },
    'a result that is committed after the look for sleepers': {
      module: 'worker/context/outbox',
      from: 'this.ring.commit();\n    if (!this.pool.caller.hasSleepers) return;',
      to: 'const { hasSleepers } = this.pool.caller; this.ring.commit(); if (!hasSleepers) return;',
      symptom: /Deadlock/,
    },
    'a failure that only the caller acts on': {
      module: 'worker/submissions/lane',
      from: 'this.worker.pool.stopFlags.set(stopFlag);',
      to: '',
      symptom: /after its stream had failed/,
      scenario: /failure/,
    },
    'a lane that is hidden while a value waits in it': {
      module: 'pool/lanes/submission-queue',
      from: '(this.hasBacklog || this.ring.countWaiting(1) > 0)',
      to: 'this.hasBacklog',
      symptom: /Deadlock/,
    },
    'a batch that is never published': {
      module: 'pool/lanes/submission-queue',
      from: 'if (this.unpublished > 0) this.publish();',
      to: '',
      symptom: /Deadlock/,
      scenario: /pass one permit/,
    },
    'a refill that wakes nobody': {
      module: 'pool/lanes/submission-queue',
      from: 'if (this.backlog.length < before) this.publish();',
      to: 'this.ring.publish();',
      symptom: /Deadlock/,
    },
    'a common lane that is given more than the concurrency': {
      module: 'pool/lanes/stream-queue',
      from: '!this.isPaused && this.elsewhereCount < this.concurrency',
      to: '!this.isPaused',
      symptom: /too many values/,
      scenario: /common lane/,
    },
    'a stream that is not fed when its value ends': {
      module: 'pool/lanes/stream-queue',
      from: 'this.lanes.feedLater(this);',
      to: '',
      symptom: /Deadlock/,
      scenario: /paused/,
    },
    "a dead worker's permit that is never freed": {
      module: 'memory/pool/permits',
      from: 'this.release(permit, holder);',
      to: ';',
      symptom: /Deadlock[^]*worker 1 dies/,
      scenario: /dies/,
    },
  },
  loadSmallPool,
);
