import assert from 'node:assert/strict';
import { atomics, explore, loadSource, type Scenario, sharedWords, stepwise, type Thread } from '.';

type Body = (words: Int32Array, self: Thread) => void;

function scenarioOf(bodies: Record<string, Body>, rest: Partial<Scenario> = {}, words = sharedWords(2)) {
  const threads = Object.entries(bodies).map(([name, body]) => [
    name,
    (self: Thread) => () => body(words, self),
  ]);
  return { memory: [words.buffer], threads: Object.fromEntries(threads), ...rest };
}

/** Every distinct history, each as one string. */
function historiesOf(bodies: Record<string, Body>, rest: Partial<Scenario> = {}) {
  const seen = new Set<string>();
  const check: Scenario['check'] = ({ history }) => seen.add(history.map(({ event }) => event).join(''));
  explore(scenarioOf(bodies, { ...rest, check }));
  return [...seen].sort();
}

const spell = (letters: string) => (_: Int32Array, self: Thread) => {
  for (const letter of letters) {
    self.step();
    self.note(letter);
  }
};

test.each([
  [0, ['abxy', 'xyab']],
  [1, ['abxy', 'axyb', 'xaby', 'xyab']],
  [2, ['abxy', 'axby', 'axyb', 'xaby', 'xayb', 'xyab']],
])('runs exactly the interleavings with up to %i preemptions', (preemptions, expected) => {
  expect(historiesOf({ one: spell('ab'), two: spell('xy') }, { preemptions })).toEqual(expected);
});

test('kills a thread at each of its steps', () => {
  const watcher: Body = (_, self) => self.note(self.outlive('victim') ? '!' : '.');
  expect(historiesOf({ victim: spell('ab'), watcher }, { mortal: ['victim'] })).toEqual(['!', 'a!', 'ab.']);
});

test('a replayed thread neither repeats its plain writes nor sees later ones', () => {
  const words = sharedWords(2);
  const count: Body = (_, self) => {
    for (let round = 0; round < 3; round++) {
      self.note('saw', words[0]++);
      self.step();
    }
  };
  const check: Scenario['check'] = ({ all }) => assert.equal([...all('saw'), words[0]].join(''), '0123456');
  expect(explore(scenarioOf({ one: count, two: count }, { check }, words))).toBeGreaterThan(2);
});

test('finds a lost update between plain accesses of a stepwise view, and lists the steps', () => {
  const words = sharedWords(1);
  const count = () => stepwise(words)[0]++;
  const scenario = scenarioOf({ one: count, two: count }, { check: () => assert.equal(words[0], 2) }, words);
  expect(() => explore(scenario)).toThrow('one: read [0] 0\ntwo: read [0] 0\ntwo: write [0] 0 -> 1');
});

describe.each<[string, Body]>([
  ['wait', (words, self) => atomics.wait(words, 0, 0) === 'ok' && self.note('woken')],
  [
    'waitAsync',
    (words, self) => {
      const { value } = atomics.waitAsync(words, 0, 0);
      if (typeof value !== 'string') value.then(() => self.note('woken'));
    },
  ],
])('%s', (_, sleeper) => {
  test('is either refused or woken', () => {
    const waker: Body = (words) => atomics.store(words, 0, 1) && atomics.notify(words, 0);
    expect(historiesOf({ sleeper, waker })).toEqual(['', 'woken']);
  });

  test('deadlocks if the notification can come first', () => {
    const waker: Body = (words) => atomics.notify(words, 0);
    expect(() => explore(scenarioOf({ sleeper, waker }))).toThrow('Deadlock: nothing will wake sleeper');
  });
});

test('a timed wait times out', () => {
  expect(historiesOf({ sleeper: (words, self) => self.note(atomics.wait(words, 0, 0, 5)) })).toEqual([
    'timed-out',
  ]);
});

test('reports an endless loop', () => {
  const spinner: Body = (words) => {
    while (atomics.load(words, 0) === 0);
  };
  expect(() => explore(scenarioOf({ spinner }))).toThrow('Livelock');
});

test('refuses a mutation that no longer matches the source', () => {
  const source = loadSource({ mutation: { module: 'memory/pool/deque', from: 'no such text', to: '' } });
  expect(() => source('memory/pool/deque')).toThrow('has 0 places');
});
