import { hasRedis } from './fixtures/processes';

test('redis-server is on the PATH, if REQUIRE_REDIS demands it', () => {
  if (!hasRedis)
    process.stderr.write(
      'No redis-server on the PATH: the tests of test/bullmq that need one are left out.\n',
    );
  expect({ isMissing: !hasRedis && Boolean(process.env.REQUIRE_REDIS) }).toEqual({ isMissing: false });
});
