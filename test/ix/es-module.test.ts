import { join } from 'node:path';
import { runNode } from '../support/programs';

test("in an ES module the operators give the class of Ix's ES modules, with its methods", async () => {
  const { stdout, stderr } = await runNode([join(__dirname, 'fixtures', 'es-module.mjs')]);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    pulled: [1, 2],
    mapped: [6, 8],
    written: [10, 12],
    isOfItsClass: true,
  });
});
