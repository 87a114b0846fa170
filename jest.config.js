module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // That suite needs the npm registry, and has a script of its own.
  modulePathIgnorePatterns: ['<rootDir>/test/integration/'],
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
