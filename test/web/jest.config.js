const [{ transform }] = require('../../jest.config').projects;

module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/web'],
  testMatch: ['**/*.test.ts'],
  transform,
  // One browser at a time, so that it has cores for its workers.
  maxWorkers: 1,
  testTimeout: 300_000,
};
