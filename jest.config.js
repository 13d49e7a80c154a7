// The tests run on the compiled package in dist/, as users do.
module.exports = {
  testMatch: ['<rootDir>/test/**/*.test.js'],
  testPathIgnorePatterns: ['/node_modules/', '/fixtures/'],
  modulePathIgnorePatterns: ['/fixtures/.*/package.json', '<rootDir>/examples/', '<rootDir>/bench/'],
  transform: {},
  testTimeout: 180_000,
};
