// `jest-mpatrol run`, under each of its hosts.
const fs = require('node:fs');
const path = require('node:path');
const { createSharedProject, RUNNERS } = require('../e2e/hosts/runners');
const { checkTitles, runCommand } = require('../support');
const { withCost } = require('./run-load');

const ADDONS = ['faults.cc', path.join(__dirname, 'fixtures/volume.cc')];
const PROLOGUE = "const [faults, volume] = [require('./faults.node'), require('./volume.node')];\n";

const LEAKS = "test('fails: leaks [11 bytes]', () => void faults.leak(11));";
const DIE = "process.kill(process.pid, 'SIGKILL')";
/** From here on, no file of the process grows past this size. */
const limitFiles = (size) =>
  `require('node:child_process').execFileSync('prlimit', ['--fsize=${size}:', '--pid', String(process.pid)])`;
const NO_ROOM = /could not write what it found into .*Make room, or set TMPDIR/;

function createWith(sources) {
  const files = Object.fromEntries(Object.entries(sources).map(([name, source]) => [name, PROLOGUE + source]));
  return createSharedProject(undefined, { addons: ADDONS, files });
}

const range = (count) => Array.from({ length: count }, (_, index) => index);
const lostSizes = ({ files }) =>
  files.flatMap(({ tests }) => tests.flatMap(({ findings }) => findings.map(({ bytes }) => bytes)));

describe.each(Object.keys(RUNNERS))('%s', (runner) => {
  function runSuites(suites, options) {
    const project = createWith(suites);
    return withCost(() => runCommand(project, RUNNERS[runner](Object.keys(suites)), options));
  }

  test('10,000 tests, of which each hundredth leaks', async () => {
    const run = await runSuites({
      'a.test.js': `
        for (let i = 1; i <= 9999; i++) {
          if (i % 100 === 0) test('fails: leaks [' + i + ' bytes]', () => void faults.leak(i));
          else test('passes: ' + i, () => void faults.allocateAndFree(i));
        }
        test('fails: the last overflows [ALLOVF] [@overflow]', () => void faults.overflow(13));`,
    });
    expect(checkTitles(run)).toEqual([]);
    expect(run.tests).toHaveLength(10_000);
  });

  test('100 files, each with a leak of its own', async () => {
    const suite = (size) => `
      test('passes: is clean', () => void faults.allocateAndFree(${size}));
      test('fails: leaks [${size} bytes] [${size}.test.js:4]', () => void faults.leak(${size}));`;
    const run = await runSuites(Object.fromEntries(range(100).map((n) => [`${100 + n}.test.js`, suite(100 + n)])));
    expect(checkTitles(run)).toEqual([]);
    expect(run.report.files.map(({ tests }) => tests.filter(({ place }) => place.kind === 'test').length)).toEqual(
      range(100).map(() => 2),
    );
  });

  test('SIGKILL fails the run, and the test is named', async () => {
    const run = await runSuites({ 'a.test.js': `${LEAKS} test('is killed', () => ${DIE});` });
    expect(run.prose).toMatch(/went unchecked, because it was killed.*"is killed"/);
    expect(run.status).not.toBe(0);
  });

  test('a full disk fails the run, and the folder is named', async () => {
    const run = await runSuites({ 'a.test.js': `test('fills it', () => void ${limitFiles(0)}); ${LEAKS}` });
    expect(run.prose).toMatch(NO_ROOM);
    expect(run.status).toBe(1);
  });
});

describe('a script', () => {
  function runScript(source, command = ['node', 'a.js']) {
    const project = createWith({ 'a.js': source });
    return withCost(() => runCommand(project, command));
  }

  test('with 10 million live blocks, a million lost and a million double frees', async () => {
    const run = await runScript('volume.keep(1e7, 16); volume.leak(1e6, 10); volume.freeTwice(1e6);');
    expect(run.prose).toMatch(/^(?=.*10000000 bytes lost)(?=.*PRVFRD.*1000000 times).*2 faults, failing 1 process/);
    expect(Buffer.byteLength(run.output)).toBeLessThan(10_000);
    expect(run.status).toBe(1);
  });

  test('in 200 processes, 20 at a time, of which each tenth leaks', async () => {
    const source = 'const size = Number(process.argv[2]); faults[size % 10 ? "allocateAndFree" : "leak"](size);';
    const run = await runScript(source, ['sh', '-c', 'seq 200 | xargs -n1 -P20 node a.js']);
    expect(lostSizes(run.report).sort((a, b) => a - b)).toEqual(range(20).map((n) => 10 * (n + 1)));
    expect(run.report.files).toHaveLength(200);
    expect(run.prose).not.toContain('unchecked');
    expect(run.status).toBe(1);
  });

  test('that is killed 100 times, at any moment of its life, is never called faulty', async () => {
    const source = 'for (let i = 0; i < 1000; i++) faults.allocateAndFree(i);';
    const line = `
      start=$(date +%s%N); node a.js; life=$((($(date +%s%N) - start) / 1000))
      for share in $(seq 100); do timeout --foreground -s KILL $((life * share / 90))e-6 node a.js; done; true`;
    const run = await runScript(source, ['sh', '-c', line]);
    expect(run.prose).toMatch(/only partly checked, with no faults.*because it was killed/);
    expect(run.status).toBe(0);
  });

  test.each([
    ['from its start', 'faults.leak(11);', 0],
    ['but for one block', 'faults.leak(11);', 2],
    ['as it ends', `faults.leak(11); ${limitFiles(1000)};`, 'unlimited'],
    [
      'for a while',
      `${limitFiles(1000)};
      for (let i = 0; i < 20; i++) {
        require('node:fs').linkSync('faults.node', i + '.node');
        require('./' + i + '.node');
      }
      ${limitFiles('unlimited')}; faults.leak(11);`,
      'unlimited',
    ],
  ])('whose disk is full %s fails the run, and the folder is named', async (_, source, blocks) => {
    const run = await runScript(source, ['sh', '-c', `ulimit -f ${blocks}; node a.js`]);
    expect(run.prose).toMatch(NO_ROOM);
    expect(run.status).toBe(1);
  });
});

test('a test that spawns 100 processes at once is blamed for just those that leak', async () => {
  const project = createWith({
    'child.js': 'const size = Number(process.argv[2]); faults[size % 10 ? "allocateAndFree" : "leak"](size);',
    'a.test.js': `
      const spawn = (size) => require('node:events').once(require('node:child_process').fork('child.js', [size]), 'exit');
      it('spawns', () => Promise.all(Array.from({ length: 100 }, (_, index) => spawn(index + 1))));
      it('comes next', () => spawn(1));`,
  });
  const run = await withCost(() => runCommand(project, ['mocha', '--timeout=0', 'a.test.js']));
  expect(run.tests.map(({ status }) => status)).toEqual(['failed', 'passed']);
  expect(lostSizes(run.report).reduce((sum, bytes) => sum + bytes)).toBe(550);
  expect(run.prose).not.toContain('unchecked');
});

test('a suite in which every test crashes is given up, and leaves no folder behind', async () => {
  const project = createWith({ 'a.test.js': "for (let i = 0; i < 1000; i++) it('test ' + i, faults.segfault);" });
  const TMPDIR = fs.mkdtempSync(path.join(project.dir, 'temporary-'));
  const run = await withCost(() => runCommand(project, ['mocha', 'a.test.js'], { env: { TMPDIR } }));
  expect(run.tests.filter(({ message }) => message.includes('SIGSEGV'))).toHaveLength(20);
  expect(run.prose).toContain('After so many crashes, 980 tests did not run');
  expect(run.status).toBe(128 + 11);
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
});
