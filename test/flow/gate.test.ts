import { Gate, GateWaiter } from '../../src/flow/gate';

test('waiters that each shut the gate again take turns', () => {
  const gate = new Gate();
  let turns = '';
  gate.shut();
  for (const name of 'abc') {
    const waiter = new GateWaiter(() => {
      turns += name;
      gate.shut();
      gate.whenOpen(waiter);
    });
    gate.whenOpen(waiter);
  }
  for (let opening = 0; opening < 7; opening++) gate.open();
  expect(turns).toBe('abcabca');
});

test('a waiter that is withdrawn is not called', () => {
  const gate = new Gate();
  const called: string[] = [];
  const waiters = ['a', 'b', 'c'].map((name) => new GateWaiter(() => called.push(name)));
  gate.shut();
  for (const waiter of waiters) gate.whenOpen(waiter);
  waiters[1].withdraw();
  gate.open();
  expect(called).toEqual(['a', 'c']);
});
