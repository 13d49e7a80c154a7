// The checks that need a registry, or minutes.
module.exports = { testMatch: ['<rootDir>/*.slow.js'], transform: {}, testTimeout: 3_600_000, verbose: true };
