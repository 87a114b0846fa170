import { Gate } from '../../src/flow/gate';

test('waiters that each shut the gate again take turns', () => {
  const gate = new Gate();
  let turns = '';
  gate.shut();
  for (const name of 'abc') {
    gate.whenOpen(function takeTurn() {
      turns += name;
      gate.shut();
      gate.whenOpen(takeTurn);
    });
  }
  for (let opening = 0; opening < 7; opening++) gate.open();
  expect(turns).toBe('abcabca');
});
