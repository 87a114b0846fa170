import type * as Events from '../../src/memory/event-count';
import { atomics, type Scenario, sharedWords, type Source } from '../explorer';
import { verify } from '../explorer/suite';

type Role = (events: Events.EventCount, news: Int32Array) => Scenario['threads'][string];

const producer =
  (count: number): Role =>
  (events, news) =>
  () =>
  () => {
    for (let made = 0; made < count; made++) {
      atomics.add(news, 0, 1);
      events.signal();
    }
  };

const blockingSleeper: Role = (events, news) => () => () => {
  for (let prepared = events.prepare(); atomics.load(news, 0) < 2; prepared = events.prepare())
    events.wait(prepared);
};

const asyncSleeper: Role = (events, news) => () =>
  function look() {
    const prepared = events.prepare();
    if (atomics.load(news, 0) >= 2) return;
    const signalled = events.waitAsync(prepared);
    if (signalled === undefined) look();
    else signalled.then(look);
  };

/** Like the pool's caller, which has news of its own when a worker has died. */
const supervisor: Role = (events, news) => (self) => () => {
  if (!self.outlive('producer')) return;
  atomics.store(news, 0, 2);
  events.signalRegardless();
};

function among(start: number, roles: Record<string, Role>, mortal?: string[]) {
  return (source: Source): Scenario => {
    const [count, news] = [sharedWords(1).fill(start), sharedWords(1)];
    const events = new (source<typeof Events>('memory/event-count').EventCount)(count);
    const threads = Object.entries(roles).map(([name, role]) => [name, role(events, news)]);
    return { memory: [count.buffer, news.buffer], threads: Object.fromEntries(threads), mortal };
  };
}

const MODULE = 'memory/event-count';

verify(
  {
    'two producers wake a sleeper': among(2 ** 31 - 2, {
      one: producer(1),
      two: producer(1),
      blockingSleeper,
    }),
    'a producer wakes both kinds of sleeper': among(-2, {
      producer: producer(2),
      blockingSleeper,
      asyncSleeper,
    }),
    'a producer dies at any step': among(-2, { producer: producer(2), asyncSleeper, supervisor }, [
      'producer',
    ]),
  },
  {
    'a signal that wakes only one': {
      module: MODULE,
      from: 'this.advance(seen)) atomics.notify(this.words, 0)',
      to: 'this.advance(seen)) atomics.notify(this.words, 0, 1)',
      symptom: /Deadlock/,
    },
    'a signal that clears the bit without advancing the count': {
      module: MODULE,
      from: '(seen + 1) | 0',
      to: 'seen & ~SLEEPERS',
      symptom: /Deadlock/,
    },
    'a notification before the count has advanced': {
      module: MODULE,
      from: 'this.advance(seen)) atomics.notify(this.words, 0)',
      to: 'atomics.notify(this.words, 0) >= 0) this.advance(seen)',
      symptom: /Deadlock/,
    },
    'an ordinary signal after a death': {
      module: MODULE,
      from: 'this.advance(this.prepare());',
      to: 'return this.signal();',
      symptom: /Deadlock[^]*producer dies/,
    },
  },
);
