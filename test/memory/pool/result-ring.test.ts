import assert from 'node:assert/strict';
import type * as Ring from '../../../src/memory/pool/result-ring';
import { loadSource, type Scenario, type Source } from '../../explorer';
import { verify } from '../../explorer/suite';

/** Room for two to four records. */
const CAPACITY = 64;
const PAYLOAD_BYTES = [8, 24, 8, 16, 0, 24];

function race(start: number, mortal?: string[], capacity = CAPACITY) {
  return (source: Source): Scenario => {
    const { NO_ROOM, ResultReader, ResultWriter, resultRingBytes } =
      source<typeof Ring>('memory/pool/result-ring');
    const buffer = new SharedArrayBuffer(resultRingBytes(capacity));
    return {
      memory: [buffer],
      mortal,
      threads: {
        caller(self) {
          const ring = new ResultReader(buffer, start);
          const drain = () => {
            for (const tail = ring.loadTail(); ring.next(tail); self.note('read', ring.job)) {
              self.step();
              const payload = ring.region.bytes.subarray(ring.offset, ring.offset + ring.bytes);
              const isWhole = ring.kind === ring.job && ring.bytes === PAYLOAD_BYTES[ring.job];
              assert(isWhole && payload.every((byte) => byte === ring.job + 1), 'A record is damaged.');
            }
            ring.release();
          };
          return () => {
            drain();
            drain();
            self.outlive('worker');
            drain();
          };
        },
        worker: (self) => () => {
          const ring = new ResultWriter(buffer, start);
          PAYLOAD_BYTES.forEach((bytes, job) => {
            const offset = ring.reserve(job, job, bytes);
            if (offset === NO_ROOM) return;
            self.step();
            ring.region.bytes.fill(job + 1, offset, offset + bytes);
            ring.commit();
            self.note('committed', job);
          });
        },
      },
      check: ({ all }) =>
        assert(all('read').join() === all('committed').join(), 'Records are damaged or lost.'),
    };
  };
}

const MODULE = 'memory/pool/result-ring';

verify(
  {
    'records of several lengths arrive whole and in order as positions change sign': race(2 ** 31 - 24),
    'and as they wrap': race(-40),
    'a worker that dies at any step leaves whole records only': race(-24, ['worker']),
    'laps that end early, where the caller has kept up': race(-112, undefined, 256),
  },
  {
    'a record that is published before it is filled': {
      module: MODULE,
      from: 'this.reserved = end;',
      to: 'atomics.store(words, TAIL, (this.reserved = end));',
      symptom: /damaged/,
    },
    'a record that is released before it is read': {
      module: MODULE,
      from: 'this.kind = header & 0xff;',
      to: 'this.release(); this.kind = header & 0xff;',
      symptom: /damaged/,
    },
    'a check for room that forgets the wraparound': {
      module: MODULE,
      from: 'if (((end - this.knownHead) | 0) > this.capacity) {',
      to: 'if (end - this.knownHead > this.capacity) {',
      symptom: /damaged|Livelock/,
    },
  },
  (mutation) =>
    loadSource({
      mutation,
      shrink: ['SHORTEST_LAP', 'LONGEST_USUAL_LAP'].map((name) => ({
        module: MODULE,
        from: new RegExp(`const ${name} = [^;]+`),
        to: `const ${name} = 160`,
      })),
    }),
);
