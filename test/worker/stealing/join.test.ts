import assert from 'node:assert/strict';
import type * as Deque from '../../../src/memory/pool/deque';
import type * as Cells from '../../../src/memory/pool/fork-cells';
import type * as PoolMemories from '../../../src/memory/pool/pool-memory';
import type * as Statuses from '../../../src/memory/pool/worker-status';
import type * as Joiners from '../../../src/worker/stealing/joiner';
import type * as Protocol from '../../../src/protocol/cell-state';
import type * as Thefts from '../../../src/worker/stealing/theft';
import { type Scenario, sharedWords, type Source, type Thread } from '../../explorer';
import { verify } from '../../explorer/suite';
import { loadSmallPool, restartClock } from '../small-pool';

const THIEF = 2;
const nothing = () => {};

/** The real join and the real reports of a thief, around one published fork. */
function join(mortal?: string[]) {
  return (source: Source): Scenario => {
    const { DequeOwner, DequeThief, dequeWords } = source<typeof Deque>('memory/pool/deque');
    const { cellWords, ForkCells } = source<typeof Cells>('memory/pool/fork-cells');
    const { Attention, STATUS_WORDS, WorkerStatus } = source<typeof Statuses>('memory/pool/worker-status');
    const { Joiner } = source<typeof Joiners>('worker/stealing/joiner');
    const { CellState } = source<typeof Protocol>('protocol/cell-state');
    const { Theft } = source<typeof Thefts>('worker/stealing/theft');
    const pool = source<typeof PoolMemories>('memory/pool/pool-memory').PoolMemory.allocate();
    const words = [dequeWords(2), cellWords(1), STATUS_WORDS].map(sharedWords);
    const [cells, status] = [new ForkCells(words[1]), new WorkerStatus(words[2])];

    const owner = (self: Thread) => {
      const deque = new DequeOwner(words[0], -1);
      const fork = { isJoinable: false, scope: { job: 0 }, extras: {} };
      const end = (how: string) => fork.isJoinable || (self.note('joined', how), (fork.isJoinable = true));
      const attend = () => {
        if (!status.wantsAttention) return;
        const attention = status.takeAttention();
        if (cells.stateOf(0) & CellState.Ended) end('reported');
        if (attention & Attention.Mail) deque.harvest((_, thief) => thief === THIEF && end('crashed'));
      };
      const joiner = new Joiner({
        attend,
        worker: { pool, activity: { whileAsleep: (sleep: () => void) => sleep() } },
        ownForks: { latest: nothing, helpFor: nothing },
        publisher: { publish: nothing },
        thief: { stealOne: () => false },
        compensation: { whileWaiting: (_: unknown, wait: () => void) => wait() },
      } as never);
      const position = deque.push(0);
      return () => {
        restartClock();
        if (deque.takeBack(position)) end('took back');
        else joiner.join(fork as never);
      };
    };
    const thief = (self: Thread) => () => {
      if (new DequeThief(words[0]).steal(THIEF, () => true) < 0) return;
      self.note('stole');
      const theft = new Theft({ pool } as never, { status, memory: { cells } } as never, 0, {} as never);
      theft.suspended();
      theft.ended({} as never);
    };
    const caller = (self: Thread) => () => {
      if (!self.outlive('thief')) return;
      status.raise(Attention.Mail);
      pool.workers.signalRegardless();
    };
    return {
      memory: [pool.buffers.control, ...words.map(({ buffer }) => buffer)],
      threads: mortal ? { owner, thief, caller } : { owner, thief },
      mortal,
      check({ all, dead }) {
        const [how] = all<string>('joined');
        if (dead === undefined) assert.equal(how, all('stole').length > 0 ? 'reported' : 'took back');
        else assert(how !== 'took back' || all('stole').length === 0, 'The fork ran twice.');
      },
    };
  };
}

verify(
  {
    'a join takes its fork back, or wakes to the report of the thief': join(),
    'a join wakes when the thief dies at any step': join(['thief']),
  },
  {
    'a joiner that does not look again before it sleeps': {
      module: 'worker/stealing/joiner',
      from: '!step(); prepared = workers.prepare()) sleep(prepared);',
      to: '(workers.wait(prepared), !step()); prepared = workers.prepare());',
      symptom: /Deadlock/,
    },
    'a thief that signals before it has raised attention': {
      module: 'worker/stealing/theft',
      from: 'this.victim.status.raise(Attention.Report);\n    this.worker.pool.workers.signal();',
      to: 'this.worker.pool.workers.signal(); this.victim.status.raise(Attention.Report);',
      symptom: /Deadlock/,
    },
  },
  loadSmallPool,
);
