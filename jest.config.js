const { availableParallelism } = require('node:os');

// The tests run on the compiled package in dist/, as users do.
const OTHER_PROJECTS = '<rootDir>/(examples|bench|test/(field-cases|load|sweep|(.+/)?fixtures))/';

module.exports = {
  testMatch: ['<rootDir>/test/**/*.test.js'],
  testPathIgnorePatterns: ['/node_modules/', OTHER_PROJECTS],
  modulePathIgnorePatterns: [`${OTHER_PROJECTS}.*package.json`],
  transform: {},
  // Jest would use only one of two cores.
  maxWorkers: Math.max(2, availableParallelism() - 1),
  testTimeout: 180_000,
};
