import assert from 'node:assert/strict';
import type { Scenario, Source } from '../explorer';
import { checkExactlyOnce, verify } from '../explorer/suite';
import { loadSmallPool, smallPool } from './small-pool';

function stream(shape: Parameters<typeof smallPool>[1], rest: Partial<Scenario> = {}) {
  const jobs = Array.from({ length: shape.jobs }, (_, job) => job);
  const check: Scenario['check'] = ({ all, dead }) => {
    const [resolved, crashed] = [all('resolved'), all('crashed')];
    checkExactlyOnce('ended', [...resolved, ...crashed], jobs);
    checkExactlyOnce(
      'ran',
      all('ran').filter((job) => !crashed.includes(job)),
      resolved,
    );
    assert(crashed.length <= (dead === undefined ? 0 : 1), 'A death cost more than one job.');
  };
  return (source: Source): Scenario => ({ ...smallPool(source, shape), check, ...rest });
}

verify(
  {
    "a worker's loop and the caller's poller wake each other": stream({ workers: 1, jobs: 1 }),
    'the caller polls, and refills a ring that is too small': stream({ workers: 1, jobs: 4 }),
    'two workers pass one permit between them': stream(
      { workers: 2, jobs: 2, concurrency: 1 },
      { preemptions: 1 },
    ),
    'a worker dies at any step, with or without the permit': stream(
      { workers: 2, jobs: 3, concurrency: 1 },
      { preemptions: 0, mortal: ['worker 1'] },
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
    'a result that is committed after the look for sleepers': {
      module: 'worker/context/outbox',
      from: 'this.ring.commit();\n    if (!this.pool.caller.hasSleepers) return;',
      to: 'const { hasSleepers } = this.pool.caller; this.ring.commit(); if (!hasSleepers) return;',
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
    "a dead worker's permit that is never freed": {
      module: 'memory/pool/permits',
      from: 'atomics.compareExchange(this.words, permit, holder, FREE);',
      to: '',
      symptom: /Deadlock[^]*worker 1 dies/,
      scenario: /dies/,
    },
  },
  loadSmallPool,
);
