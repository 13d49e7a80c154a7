// The session and the supervisor, driven by a host that is not Jest's.
const path = require('node:path');
const { tryProgram } = require('../../install/run-program');
const { createProject } = require('../../support');

const TESTS = `
  const faults = require('./faults.node');
  module.exports = {
    passes: () => void faults.allocateAndFree(10),
    leaks: () => void faults.leak(11),
    crashes: () => faults.segfault(),
    'is allowed to leak': () => void (allowLeaks('on purpose'), faults.leak(12)),
    'fails a check': () => expectNoLeaks(() => void faults.leak(13)),
    'loads no Jest': () => require('node:assert').deepEqual(Object.keys(require.cache).filter(isJest), []),
  };
  const isJest = (file) => /node_modules\\/(@jest|jest-(?!mpatrol))|hosts\\/jest/.test(file);`;

test('a host of a few lines gets verdicts, checks, a rerun after a crash, and the summary', () => {
  const { dir } = createProject(undefined, { files: { 'tests.js': TESTS } });
  const command = [process.execPath, path.join(__dirname, 'fixtures/minimal/run.js'), path.join(dir, 'tests.js')];
  const { stdout, stderr } = tryProgram(command, { cwd: dir });
  expect(stderr).toContain('Native memory: 2 faults, failing 3 of 6 tests');
  expect(JSON.parse(stdout)).toEqual({
    passes: [],
    leaks: [expect.stringMatching(/11 bytes lost[^]*called from tests\.js:5/)],
    crashes: [expect.stringMatching(/SIGSEGV[^]*faults\.cc/)],
    'is allowed to leak': [],
    'fails a check': [expect.stringContaining('13 bytes lost')],
    'loads no Jest': [],
  });
});
