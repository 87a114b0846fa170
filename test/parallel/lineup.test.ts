import { Lineup } from '../../src/parallel/caller/lineup';

test("lines that come after a failure don't count before it, when its piece is the last to finish", () => {
  const file = { name: 'input', layout: {}, lineCount: 0, known: 0 };
  const supply = { serial: 0, isTaken: true, file };
  const lineup = new Lineup();
  const [running, later] = [lineup.add(supply), lineup.add(supply)];
  later.lines = 5;
  const failed = lineup.add(supply, running);
  lineup.dropAfter(failed);
  lineup.remove(running);
  expect(file.lineCount).toBe(0);
});
