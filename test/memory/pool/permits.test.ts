import assert from 'node:assert/strict';
import type * as Permits from '../../../src/memory/pool/permits';
import { type Scenario, sharedWords, type Source, type Thread } from '../../explorer';
import { verify } from '../../explorer/suite';

function race(count: number, mortal?: string[]) {
  return (source: Source): Scenario => {
    const { NO_PERMIT, Permits: PermitSet } = source<typeof Permits>('memory/pool/permits');
    const words = sharedWords(count);
    const worker = (holder: number) => (self: Thread) => () => {
      const permit = new PermitSet(words).acquire(holder, count);
      if (permit === NO_PERMIT) return;
      self.note('holds', permit);
      self.step();
      self.note('lets go', permit);
      new PermitSet(words).release(permit, holder);
    };
    const caller = (self: Thread) => () => {
      if (!self.outlive('one')) return;
      self.note('buries');
      new PermitSet(words).releaseAllOf(1, count);
      worker(3)(self)();
    };
    const check: Scenario['check'] = ({ history }) => {
      const holders = new Map<unknown, string>();
      for (const { thread, event, value } of history) {
        if (event === 'buries')
          holders.forEach((holder, permit) => holder === 'one' && holders.delete(permit));
        else if (event === 'lets go') holders.delete(value);
        else assert(!holders.has(value) && holders.set(value, thread), 'A permit has two holders.');
      }
      assert(
        words.every((word) => word === 0),
        'A permit is lost.',
      );
    };
    const threads = { one: worker(1), two: worker(2), third: mortal ? caller : worker(3) };
    return { memory: [words.buffer], threads, mortal, check };
  };
}

const MODULE = 'memory/pool/permits';

verify(
  {
    'three workers share one permit': race(1),
    'three workers share two': race(2),
    'a holder dies at any step': race(2, ['one']),
  },
  {
    'a store in place of the compare-and-swap': {
      module: MODULE,
      from: 'atomics.compareExchange(words, this.next, FREE, holder) === FREE',
      to: 'atomics.load(words, this.next) === FREE && atomics.store(words, this.next, holder)',
      symptom: /two holders/,
    },
    'a death that frees the permits of the living': {
      module: MODULE,
      from: 'atomics.compareExchange(this.words, permit, holder, FREE)',
      to: 'atomics.store(this.words, permit, FREE)',
      symptom: /two holders/,
    },
  },
);
