import assert from 'node:assert/strict';
import type * as Deque from '../../../src/memory/pool/deque';
import type * as Events from '../../../src/memory/event-count';
import { type Scenario, sharedWords, type Source, type Thread } from '../../explorer';
import { checkExactlyOnce, verify } from '../../explorer/suite';

type Move = 'push' | 'newest' | 'oldest' | 'middle' | 'harvest';

interface Theft {
  task: number;
  thief: number;
}

/** Positions pass 2^31 and change sign, or pass 2^32 and start the laps again. */
const SIGN_CHANGE = 2 ** 31 - 2;
const WRAP = -1;

/** An owner that, like a worker's, puts each task in a cell and uses freed cells again at once. */
function ownerOf(deque: Deque.DequeOwner, cells: Int32Array, self: Thread) {
  const freeCells = [5, 4, 3, 2, 1, 0];
  let offers: { cell: number; position: number }[] = [];
  let lastTask = 0;
  const harvest = () =>
    deque.harvest((cell, thief) => {
      self.note('harvested', { task: cells[cell], thief });
      offers = offers.filter((offer) => offer.cell !== cell);
    });
  const push = () => {
    if (deque.isFull) harvest();
    if (deque.isFull) return;
    const cell = freeCells.pop()!;
    self.note('pushed', (cells[cell] = ++lastTask));
    offers.push({ cell, position: deque.push(cell) });
  };
  const takeBack = (index: number) => {
    const offer = offers.at(index);
    if (offer === undefined) return;
    if (!deque.takeBack(offer.position)) {
      harvest();
      return assert(!offers.includes(offer), 'A theft went unreported.');
    }
    self.note('took back', cells[offer.cell]);
    offers = offers.filter((other) => other !== offer);
    freeCells.push(offer.cell);
  };
  return { push, harvest, newest: () => takeBack(-1), oldest: () => takeBack(0), middle: () => takeBack(1) };
}

/** Each task goes to the owner or to one thief, and the owner learns which, even if that thief has died. */
const checkHandovers: Scenario['check'] = ({ all, dead }) => {
  const harvested = all<Theft>('harvested');
  checkExactlyOnce(
    'the owner accounts for',
    [...all('took back'), ...harvested.map(({ task }) => task)],
    all('pushed'),
  );
  const ofSurvivors = (thefts: Theft[]) =>
    thefts.filter(({ thief }) => `thief ${thief}` !== dead).map(({ task, thief }) => 10 * task + thief);
  checkExactlyOnce('thieves ran', ofSurvivors(all('stole')), ofSurvivors(harvested));
};

interface Race {
  capacity: number;
  start: number;
  /** The owner's moves before any thief starts, and then those that race. */
  before: Move[];
  moves: Move[];
  /** How often each thief tries. */
  attempts: number[];
  mortal?: string[];
}

function race({ capacity, start, before, moves, attempts, mortal }: Race) {
  return (source: Source): Scenario => {
    const { DequeOwner, DequeThief, dequeWords, NOTHING_TO_STEAL } =
      source<typeof Deque>('memory/pool/deque');
    const [words, cells] = [sharedWords(dequeWords(capacity)), sharedWords(6)];
    const steal = (thief: number, self: Thread) => {
      const cell = new DequeThief(words).steal(thief, () => true);
      if (cell >= 0) self.note('stole', { task: cells[cell], thief });
      return cell;
    };
    const threads: Scenario['threads'] = {
      owner(self) {
        const owner = ownerOf(new DequeOwner(words, start), cells, self);
        for (const move of before) owner[move]();
        return () => {
          before.forEach((_, index) => self.note('pushed', index + 1));
          for (const move of moves) owner[move]();
          attempts.forEach((_, index) => self.outlive(`thief ${index + 1}`));
          // Whatever is left must still be within a thief's reach.
          for (let cell = 0; cell !== NOTHING_TO_STEAL;) cell = steal(9, self);
          owner.harvest();
        };
      },
    };
    attempts.forEach((count, index) => {
      threads[`thief ${index + 1}`] = (self) => () => {
        for (let attempt = 0; attempt < count; attempt++) steal(index + 1, self);
      };
    });
    return { memory: [words.buffer, cells.buffer], threads, mortal, check: checkHandovers };
  };
}

/** The owner takes nothing back at the end, so every task that it leaves must find a thief, awake or asleep. */
function leftToThieves({
  capacity,
  start,
  moves,
  thieves,
  mortal,
}: Omit<Race, 'before' | 'attempts'> & { thieves: number }) {
  return (source: Source): Scenario => {
    const { DequeOwner, DequeThief, dequeWords, NOTHING_TO_STEAL } =
      source<typeof Deque>('memory/pool/deque');
    const { EventCount } = source<typeof Events>('memory/event-count');
    const [words, cells, count] = [sharedWords(dequeWords(capacity)), sharedWords(6), sharedWords(1)];
    const events = new EventCount(count);
    const daemons = Array.from({ length: thieves }, (_, index) => `thief ${index + 1}`);
    const threads: Scenario['threads'] = {
      owner(self) {
        const owner = ownerOf(new DequeOwner(words, start), cells, self);
        return () => {
          for (const move of moves) {
            owner[move]();
            if (move === 'push') events.signal();
          }
        };
      },
    };
    daemons.forEach((name, index) => {
      threads[name] = (self) => () => {
        const deque = new DequeThief(words);
        for (let prepared = events.prepare(); ;) {
          const cell = deque.steal(index + 1, () => true);
          if (cell >= 0) self.note('stole', cells[cell]);
          if (cell !== NOTHING_TO_STEAL) continue;
          events.wait(prepared);
          prepared = events.prepare();
        }
      };
    });
    const check: Scenario['check'] = ({ all, dead }) => {
      assert(new DequeThief(words).isEmpty, 'A task is stranded.');
      if (dead === undefined) checkExactlyOnce('ran', [...all('stole'), ...all('took back')], all('pushed'));
    };
    return { memory: [words.buffer, cells.buffer, count.buffer], threads, daemons, mortal, check };
  };
}

const MODULE = 'memory/pool/deque';

verify(
  {
    'the owner and two thieves race for the last task': race({
      capacity: 2,
      start: WRAP,
      before: ['push'],
      moves: ['newest', 'push', 'newest'],
      attempts: [1, 1],
    }),
    'the owner takes from the middle, and trims the holes': race({
      capacity: 4,
      start: SIGN_CHANGE,
      before: ['push', 'push', 'push'],
      moves: ['middle', 'oldest', 'newest', 'push', 'push'],
      attempts: [3, 1],
    }),
    'slots are used again while a thief is delayed': race({
      capacity: 2,
      start: SIGN_CHANGE,
      before: ['push', 'push'],
      moves: ['oldest', 'push', 'push', 'newest'],
      attempts: [2, 1],
    }),
    'a thief dies at any step': race({
      capacity: 2,
      start: WRAP,
      before: ['push', 'push'],
      moves: ['push', 'oldest', 'harvest'],
      attempts: [1, 1],
      mortal: ['thief 1'],
    }),
    'thieves that sleep miss no task': leftToThieves({
      capacity: 2,
      start: WRAP,
      moves: ['push', 'push'],
      thieves: 2,
    }),
    'a thief that sleeps misses no task behind a hole, or in the next lap': leftToThieves({
      capacity: 2,
      start: SIGN_CHANGE,
      moves: ['push', 'push', 'oldest', 'push', 'newest', 'push', 'push'],
      thieves: 1,
    }),
  },
  {
    'a store in place of the compare-and-swap': {
      module: MODULE,
      from: 'atomics.compareExchange(this.words, SLOTS + (position & this.mask), expected, word) === expected',
      to: 'this.read(position) === expected && atomics.store(this.words, SLOTS + (position & this.mask), word) === word',
      symptom: /Not exactly once/,
    },
    'a late thief moves top back': {
      module: MODULE,
      from: 'atomics.compareExchange(this.words, TOP, position, (position + 1) | 0)',
      to: 'atomics.store(this.words, TOP, (position + 1) | 0)',
      symptom: /Not exactly once/,
    },
    'slots that do not say which lap they are of': {
      module: MODULE,
      from: '((position >>> this.lapShift) << 18) | ',
      to: '',
      symptom: /Livelock|Not exactly once/,
    },
    'an owner that leaves advancing top to the thief': {
      module: MODULE,
      from: '      this.advanceTop(position);\n',
      to: '',
      symptom: /Not exactly once/,
    },
  },
);
