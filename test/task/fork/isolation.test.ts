import { failureOf } from '../../support/pools';
import { attempt, rootPoint } from '../fixtures/isolation';
import { sharedPool } from '../support';

describe.each([1, 2])('checkIsolation on %i workers', (parallelism) => {
  const pool = sharedPool({ parallelism, checkIsolation: true });

  async function expectEveryTime(name, errorName, start) {
    for (let round = 0; round < 10; round++) {
      const error = await failureOf(pool.invoke(attempt, name));
      expect([error.name, error.message.slice(0, start.length)]).toEqual([errorName, start]);
      expect(error.message).not.toContain('\n');
    }
  }

  test.each([
    ['sortInPlace', 'args[1] of a fork of sortInPlace was changed by the fork'],
    ['sortUnjoined', 'args[1] of a fork of sortInPlace was changed by the fork'],
    ['sortInInvokeAll', 'args[1] of a fork of sortInPlace was changed by the fork'],
    ['sortAfterAwait', 'args[1] of a fork of sortLater was changed by the fork'],
    ['sortInCompleter', 'args[1] of a fork of sortNode was changed by the fork'],
    ['changeBeforeJoin', 'args[0] of a fork of echo was changed by its parent'],
    ['changeUnjoined', 'args[0] of a fork of echo was changed by its parent'],
    ['changeBeforeAwait', 'args[0] of a fork of asyncEcho was changed by its parent'],
    ['changeAfterEarlyEnd', 'args[0] of a fork of asyncEcho was changed by its parent'],
    ['changeInCompleter', 'args[1] of a fork of sortNode was changed by its parent'],
  ])('%s fails every time, in one line', (name, start) =>
    expectEveryTime(name, 'ConcurrentModificationError', start),
  );

  test.each([
    ['passFunction', "A value of echo can't cross threads: args[0].db.query is a function"],
    ['passInstance', 'args[0] of a fork of echo holds an instance of a class'],
    ['returnFunction', "A value of makeFunction can't cross threads: result.call is a function"],
    ['returnInstance', 'result of a fork of makePoint holds an instance of a class'],
  ])('%s fails every time, in one line', (name, start) => expectEveryTime(name, 'SerializationError', start));

  test.each(['sortShared', 'changeAfterJoin', 'passRichData', 'loseErrorClass', 'loseErrorClassInCompleter'])(
    '%s does as if stolen',
    async (name) => {
      expect(await pool.invoke(attempt, name)).toBe(true);
    },
  );

  test('a submitted completer is no fork, so its result crosses as any other does', async () => {
    expect(await pool.invoke(rootPoint)).toEqual({});
  });
});
