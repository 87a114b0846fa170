import assert from 'node:assert/strict';
import type * as Updates from '../../../src/memory/pool/job-updates';
import { loadSource, type Scenario, sharedWords, type Source } from '../../explorer';
import { verify } from '../../explorer/suite';

const MODULE = 'memory/pool/job-updates';
const JOBS = [1, 2, 3, 4, 5, 6];

function race(start: number) {
  return (source: Source): Scenario => {
    const { JOB_UPDATE_WORDS, JobUpdates } = source<typeof Updates>(MODULE);
    const words = sharedWords(JOB_UPDATE_WORDS).fill(start, 0, 1);
    return {
      memory: [words.buffer],
      threads: {
        caller(self) {
          const updates = new JobUpdates(words);
          return () => JOBS.forEach((job) => (self.note('changed', job), updates.push(job)));
        },
        worker(self) {
          const updates = new JobUpdates(words);
          const read = () =>
            updates.read((job) => (self.note('looked', job), self.step())) || self.note('looked at all');
          return () => (read(), read(), self.outlive('caller'), read());
        },
      },
      check({ history }) {
        const unseen = new Set<unknown>();
        for (const { event, value } of history) {
          if (event === 'changed') unseen.add(value);
          else if (event === 'looked') unseen.delete(value);
          else unseen.clear();
        }
        assert(unseen.size === 0, 'An update is missed.');
      },
    };
  };
}

verify(
  {
    'a worker looks at every job that has changed, as the count changes sign': race(2 ** 31 - 2),
    'and as it wraps': race(-2),
  },
  {
    'a reader that does not check again for an overrun': {
      module: MODULE,
      from: 'return (atomics.load(words, TAIL) - from) >>> 0 < CAPACITY;',
      to: 'return true;',
      symptom: /missed/,
    },
  },
  (mutation) =>
    loadSource({ mutation, shrink: [{ module: MODULE, from: /CAPACITY = [^;]+/, to: 'CAPACITY = 4' }] }),
);
