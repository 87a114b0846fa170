import assert from 'node:assert/strict';
import {
  Counterexample,
  explore,
  loadSource,
  sharedWords,
  stepwise,
  type Scenario,
  type Source,
} from '../../explorer';

type Module = typeof import('../../../src/memory/queue/transactions');
const IMPATIENT = { spins: 0, pauses: [] };
const TOTAL = 100;

/** Each thread moves amounts from one cell to another. Plain reads are steps too, as an overruled body races. */
function moves(source: Source, amounts: Record<string, number[]>, limits: Partial<Scenario>): Scenario {
  const { Transactions, JOURNAL_WORDS } = source<Module>('memory/queue/transactions');
  const names = Object.keys(amounts);
  const words = {
    clock: sharedWords(1),
    holders: sharedWords(names.length),
    journals: sharedWords(names.length * JOURNAL_WORDS),
    cells: sharedWords(2),
  };
  // Two transactions short of the point where the clock wraps.
  words.clock[0] = 2 ** 31 - 2048;
  words.cells.fill(TOTAL / 2);
  const connect = (thread: number) =>
    new Transactions({ ...words, cells: stepwise(words.cells) }, thread, IMPATIENT);

  const mover =
    (name: string, index: number): Scenario['threads'][string] =>
    (self) =>
    () => {
      const cells = connect(index + 1);
      for (const amount of amounts[name]) {
        const total = () => cells.get(0) + cells.get(1);
        self.note('begun', amount);
        const move = () => {
          cells.add(0, -amount);
          cells.add(1, amount);
          return total();
        };
        assert.equal(amount === 0 ? cells.inspect(total) : cells.run(move), TOTAL);
        self.note('done', amount);
      }
    };

  return {
    ...limits,
    memory: Object.values(words).map((view) => view.buffer),
    threads: Object.fromEntries(names.map((name, index) => [name, mover(name, index)])),
    check({ all, dead }) {
      const cells = connect(9);
      if (dead) cells.recover(names.indexOf(dead) + 1);
      const moved = (event: string) => all(event).reduce((sum, amount) => sum + amount, TOTAL / 2);
      assert.equal(words.cells[0] + words.cells[1], TOTAL);
      assert.ok([moved('done'), moved('begun')].includes(words.cells[1]), 'A move was lost or made twice.');
      assert.ok(words.holders.every((holder) => holder === 0));
    },
  };
}

const scenarios = {
  'two writers, where the cells come back to their old values': (source: Source) =>
    moves(source, { a: [1], b: [4, -4] }, { preemptions: 3 }),
  'a reader and a writer': (source: Source) => moves(source, { a: [1, 2], b: [0] }, { preemptions: 3 }),
  'two writers, either of which dies': (source: Source) =>
    moves(source, { a: [1], b: [4, 16] }, { mortal: ['a', 'b'] }),
  'three writers': (source: Source) => moves(source, { a: [1], b: [4], c: [16] }, {}),
};

it.each(Object.entries(scenarios))('is atomic in every schedule of %s', (_, scenario) => {
  expect(explore(scenario(loadSource()))).toBeGreaterThan(100);
});

it.each([
  [
    'commits though it was overruled',
    'this.moveClock(open, committed)',
    '(atomics.store(this.clock, 0, committed), true)',
  ],
  ["undoes its successor's tag", 'if (atomics.load(this.clock, 0) !== this.expected) throw OVERRULED;', ''],
  ['overrules a committed transaction', 'phase === Phase.Committed', 'false'],
  ['trusts a reading that overlapped a write', 'this.moveClock(this.expected, this.expected)', 'true'],
  [
    'finishes with stores, however late',
    'atomics.compareExchange(this.cells, journals[at], tag, journals[at + 2])',
    'atomics.store(this.cells, journals[at], journals[at + 2])',
  ],
  ["leaves a dead thread's tags behind", 'continue;\n      this.rollBack(journal);', 'continue;'],
])('is caught if it %s', (_, from, to) => {
  const source = loadSource({ mutation: { module: 'memory/queue/transactions', from, to } });
  expect(() => Object.values(scenarios).forEach((scenario) => explore(scenario(source)))).toThrow(
    Counterexample,
  );
});
