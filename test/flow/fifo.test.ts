import fc from 'fast-check';
import { Fifo } from '../../src/flow/fifo';

test('a Fifo behaves as an array does, across its chunks', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('push', 'push', 'shift', 'shift', 'clear'), fc.nat(70)), {
    size: 'medium',
  });
  const property = fc.property(steps, (steps) => {
    const fifo = new Fifo<number>();
    const model: number[] = [];
    let next = 0;
    for (const [action, count] of steps) {
      if (action === 'push') {
        for (let index = 0; index < count; index++) {
          fifo.push(next);
          model.push(next++);
        }
      } else if (action === 'shift') {
        const expected = model.splice(0, count);
        expect(expected.map(() => fifo.shift())).toEqual(expected);
      } else {
        fifo.clear();
        model.length = 0;
      }
      expect(fifo.length).toBe(model.length);
      if (model.length > 0) expect(fifo.peek()).toBe(model[0]);
    }
  });
  fc.assert(property, { seed: 166 });
});
