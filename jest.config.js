/** Suites that need a Redis server, or that run the TypeScript compiler over programs. */
const SLOW = [
  'test/bullmq/(?!remote-lane|values).*test.ts',
  'test/docs/samples.test.ts',
  'test/examples/',
  'test/types/',
];

// Tests are only transpiled; test/types holds the ones that are about types.
const tsconfig = {
  target: 'ES2022',
  module: 'Node16',
  rootDir: '.',
  isolatedModules: true,
  useDefineForClassFields: false,
};

const common = {
  roots: ['<rootDir>/test'],
  // Those suites need the npm registry or a browser, and have configurations of their own.
  modulePathIgnorePatterns: ['<rootDir>/test/integration/', '<rootDir>/test/web/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig }] },
};

module.exports = {
  projects: [
    { ...common, displayName: 'unit', testMatch: ['**/*.test.ts'], testPathIgnorePatterns: SLOW },
    { ...common, displayName: 'slow', testRegex: SLOW.map((path) => path.replace(/\/$/, '/.*test.ts')) },
  ],
  // By default jest leaves a core to its own process, which does next to nothing.
  maxWorkers: '100%',
  // A bound on hangs, not on speed.
  testTimeout: 60_000,
};
