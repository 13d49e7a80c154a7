// The tests run on the compiled package in dist/, as users do.
const OTHER_PROJECTS = '<rootDir>/(examples|bench|test/(field-cases|load|sweep|(.+/)?fixtures))/';

module.exports = {
  testMatch: ['<rootDir>/test/**/*.test.js'],
  testPathIgnorePatterns: ['/node_modules/', OTHER_PROJECTS],
  modulePathIgnorePatterns: [`${OTHER_PROJECTS}.*package.json`],
  transform: {},
  testTimeout: 180_000,
};
