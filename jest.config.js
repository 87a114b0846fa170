module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // Tests are only transpiled; test/types holds the ones that are about types.
  transform: {
    '\\.ts$': [
      'ts-jest',
      {
        tsconfig: {
          target: 'ES2022',
          module: 'Node16',
          rootDir: '.',
          isolatedModules: true,
          useDefineForClassFields: false,
        },
      },
    ],
  },
  // A bound on hangs, not on speed.
  testTimeout: 60_000,
};
