/** Declares a test that uses mock-fs, which does not load on Node 26. */
const testWithMockFs = (...args) => (parseInt(process.versions.node) < 26 ? test : test.skip)(...args);

module.exports = { testWithMockFs };
