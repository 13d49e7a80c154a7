// Jest hands a test the very modules of Node that the worker uses.
const { checkTitles, runFixture } = require('../../support');
const { testWithMockFs } = require('../../support/mock-fs');

const FAULTS = `const faults = require('./faults.node');`;

const VERDICTS = `
  test('passes: frees', () => void faults.allocateAndFree(10));
  test('fails: leaks [11 bytes] [@leak]', () => void faults.leak(11));
  test('fails: overflows [ALLOVF] [@overflow]', () => void faults.overflow(12));
  test('fails: checks [13 bytes] [@leakArray]', () => expectNoLeaks(() => faults.leakArray(13)));`;

const CRASH = `test('fails: crashes [SIGSEGV] [@segfault]', () => void faults.segfault());`;

const SPIES = `
  const spies = [
    ['fs', 'readFileSync'], ['fs', 'writeSync'], ['fs', 'existsSync'], ['fs', 'openSync'],
    ['child_process', 'spawnSync'], ['crypto', 'createHash'], ['path', 'basename'], ['v8', 'getHeapSpaceStatistics'],
  ].map(([module, name]) => jest.spyOn(require(module), name).mockReturnValue('{"a":1}'));`;

const SPIES_HOLD = `test('passes: the spies have had no call, and still answer', () => {
  expect(spies.flatMap((spy) => spy.mock.calls)).toEqual([]);
  expect(require('fs').readFileSync('absent')).toBe('{"a":1}');
});`;

const FILE_SYSTEM = `
  const mock = require('mock-fs');
  beforeAll(() => mock({ '/made/up': 'text' }));
  afterAll(() => mock.restore());`;

const FILE_SYSTEM_HOLDS = `test('passes: the mock still answers', () =>
  expect(require('fs').readFileSync('/made/up', 'utf8')).toBe('text'));`;

async function expectVerdicts(mocks, holds) {
  const files = { 'a.test.js': [FAULTS, mocks, CRASH, VERDICTS, holds].join('\n') };
  // Without Babel, Jest itself would load a module through the spy, to print any failure.
  const config = { transform: undefined, cache: false };
  expect(checkTitles(await runFixture(undefined, { files, config }))).toEqual([]);
}

test('spies that last to the end change no verdict or message', () => expectVerdicts(SPIES, SPIES_HOLD));

testWithMockFs('nor does a mocked file system', () => expectVerdicts(FILE_SYSTEM, FILE_SYSTEM_HOLDS));

test('a worker that cannot answer ends, and says why', async () => {
  const files = { 'a.test.js': `afterAll(() => require('fs').closeSync(4)); test('closes the journal', () => {});` };
  const run = await runFixture(undefined, { files });
  expect(run.output).toMatch(/the worker cannot go on\. Error: EBADF/);
  expect(run.status).toBe(1);
});
