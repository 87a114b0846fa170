import { runNode } from '../support/programs';

describe.each(['node', 'sinon'])("%s's fake timers stall nothing", (kind) => {
  test.each(['while loading', 'until the first call', 'throughout', 'after loading'])(
    'when they are on %s',
    async (when) => {
      const program = ['--no-warnings', require.resolve('./fixtures/fake-timers'), kind, when];
      expect(await runNode(program)).toEqual({ code: 0, stdout: '[2,20000,"TimeoutError"]\n', stderr: '' });
    },
  );
});
