import assert from 'node:assert/strict';
import type * as Deque from '../../src/memory/deque';
import type * as Cells from '../../src/memory/fork-cells';
import type * as PoolMemories from '../../src/memory/pool-memory';
import type * as Boards from '../../src/memory/worker-board';
import type * as Joiners from '../../src/worker/joiner';
import type * as Protocol from '../../src/worker/protocol';
import type * as Thefts from '../../src/worker/theft';
import { type Scenario, sharedWords, type Source, type Thread } from '../explorer';
import { verify } from '../explorer/suite';
import { loadSmallPool, restartClock } from './small-pool';

const THIEF = 2;
const nothing = () => {};

/** The real join and the real reports of a thief, around one published fork. */
function join(mortal?: string[]) {
  return (source: Source): Scenario => {
    const { DequeOwner, DequeThief, dequeWords } = source<typeof Deque>('memory/deque');
    const { cellWords, ForkCells } = source<typeof Cells>('memory/fork-cells');
    const { Attention, BOARD_WORDS, WorkerBoard } = source<typeof Boards>('memory/worker-board');
    const { Joiner } = source<typeof Joiners>('worker/joiner');
    const { CellStatus } = source<typeof Protocol>('worker/protocol');
    const { Theft } = source<typeof Thefts>('worker/theft');
    const pool = source<typeof PoolMemories>('memory/pool-memory').PoolMemory.allocate();
    const words = [dequeWords(2), cellWords(1), BOARD_WORDS].map(sharedWords);
    const [cells, board] = [new ForkCells(words[1]), new WorkerBoard(words[2])];

    const owner = (self: Thread) => {
      const deque = new DequeOwner(words[0], -1);
      const fork = { isJoinable: false, scope: { job: 0 }, extras: {} };
      const end = (how: string) => fork.isJoinable || (self.note('joined', how), (fork.isJoinable = true));
      const attend = () => {
        if (!board.wantsAttention) return;
        const attention = board.takeAttention();
        if (cells.status(0) & CellStatus.Ended) end('reported');
        if (attention & Attention.Mail) deque.harvest((_, thief) => thief === THIEF && end('crashed'));
      };
      const joiner = new Joiner({
        attend,
        station: { pool },
        ownForks: { latest: nothing, helpFor: nothing },
        publisher: { publish: nothing },
        thief: { stealOne: () => false },
        stalls: { stalled: (_: unknown, wait: () => void) => wait() },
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
      const theft = new Theft({ pool } as never, { board, memory: { cells } } as never, 0, {} as never);
      theft.suspended();
      theft.ended({} as never);
    };
    const caller = (self: Thread) => () => {
      if (!self.outlive('thief')) return;
      board.raise(Attention.Mail);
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
      module: 'worker/joiner',
      from: '!step(); prepared = workers.prepare()) sleep(prepared);',
      to: '(workers.wait(prepared), !step()); prepared = workers.prepare());',
      symptom: /Deadlock/,
    },
    'a thief that signals before it has raised attention': {
      module: 'worker/theft',
      from: 'this.victim.board.raise(Attention.Report);\n    this.station.pool.workers.signal();',
      to: 'this.station.pool.workers.signal(); this.victim.board.raise(Attention.Report);',
      symptom: /Deadlock/,
    },
  },
  loadSmallPool,
);
