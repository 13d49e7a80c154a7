// `npm run load`. These cases take minutes and gigabytes, so `npm test` leaves them out, and they run one at a time.
module.exports = {
  testPathIgnorePatterns: ['/fixtures/'],
  transform: {},
  maxWorkers: 1,
  verbose: true,
  testTimeout: 1_200_000,
};
