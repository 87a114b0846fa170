const [{ transform }] = require('../../jest.config').projects;

module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/integration'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/fixtures/'],
  transform,
  globalSetup: '<rootDir>/test/integration/install.js',
  globalTeardown: '<rootDir>/test/integration/uninstall.js',
  testTimeout: 300_000,
};
