const fs = require('node:fs');
const path = require('node:path');
const { readReport } = require('../../../dist/reports/read-report');
const { buildNative, createProject, markedLine, runFixture, runJest } = require('../../support');
const { sarifProblems } = require('../../unit/reports/sarif-problems');
const { openPage, pageTest } = require('./open-page');

const FAULTS = path.join(__dirname, '../../fixtures/addons/faults.cc');
const TITLE = `</script> "é" 日本語 ::error::`;
const CLEAN = `test('is clean', () => require('./faults.node').allocateAndFree(4096));`;

describe('a run with faults, on GitHub Actions, with reporters of its own', () => {
  let run;
  const read = (name) => fs.readFileSync(path.join(run.dir, name), 'utf8');

  beforeAll(async () => {
    const suite = `
      const faults = require('./own.node');
      test.each([1, 2, 3])('leaks %i', () => faults.leak(101));
      test(${JSON.stringify(TITLE)}, () => faults.overflow(16));
      test('leaks what is suppressed', () => faults.leakArray(7));`;
    const project = createProject(undefined, {
      files: {
        'own.cc': fs.readFileSync(FAULTS, 'utf8'),
        'own.test.js': suite,
        'clean.test.js': CLEAN,
        'plain.test.js': `test('adds', () => {});`,
        'mpatrol.supp': 'leak:leakArray\nleak:nothingLikeIt\n',
      },
      config: {
        reporters: ['default', 'jest-mpatrol/reporter'],
        globals: { mpatrol: { reports: ['json', 'html', 'sarif', 'pprof'] } },
      },
    });
    const env = { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: path.join(project.dir, 'summary.md') };
    run = await runJest(project, { args: ['--verbose'], env });
  });

  test('--verbose gives the figures of each test', () => {
    expect(run.output).toMatch(/^ +1 +101 B +101 B +0 B +101 B {2}leaks 2$/m);
    expect(run.output).toMatch(/^ +1 +4 KiB +4 KiB +0 B +0 B {2}is clean$/m);
    expect(run.output).toContain('No test of this file touched native code.');
  });

  test('the summary explains each fault once, and counts suppressions', () => {
    expect(run.status).toBe(1);
    expect(run.output).toContain(
      'Native memory: 2 faults, failing 4 of 7 tests\n  7 tests checked, of which 6 touched native code',
    );
    expect(run.output.match(/✕ Native memory leak: .*/g)).toEqual([
      expect.stringContaining('303 bytes lost in 3 blocks'),
    ]);
    expect(run.output).toContain('Suppressions: 1 used, 1 unused: leak:nothingLikeIt (mpatrol.supp:2)');
  });

  test('annotations and SARIF results lie on the native lines', () => {
    const lines = ['overflow', 'leak'].map((name) => markedLine([path.join(run.dir, 'own.cc')], name));
    const annotated = [...run.output.matchAll(/^::error file=(.+?),line=(\d+)/gm)];
    expect(annotated.map(([, file, line]) => `${file}:${line}`)).toEqual(lines);
    expect(read('summary.md')).toContain('### Native memory: 2 faults, failing 4 of 7 tests');

    const log = JSON.parse(read('mpatrol-report/report.sarif'));
    const places = log.runs[0].results.map(({ locations }) => locations[0].physicalLocation);
    expect(sarifProblems(log)).toBeNull();
    expect(places.map(({ artifactLocation, region }) => `${artifactLocation.uri}:${region.startLine}`)).toEqual(lines);
  });

  test('the JSON fits its schema, and holds the totals, sites and findings of each test', () => {
    const { files } = readReport(path.join(run.dir, 'mpatrol-report/report.json'));
    expect(files.flatMap(({ tests }) => tests).find(({ place }) => place.titles[0] === 'leaks 1')).toMatchObject({
      totals: { blocks: 1, bytes: 101 },
      sites: [{ lost: { blocks: 1, bytes: 101 } }],
      findings: [{ kind: 'lost', verdict: 'fails' }],
    });
  });

  pageTest('the page marks the byte past the block', async () => {
    const { page, problems } = await openPage(path.join(run.dir, 'mpatrol-report/index.html'));
    expect(await page.locator('mark[title="offset 16"]').count()).toBe(1);
    expect(await page.locator('td .name').allTextContents()).toContain(TITLE);
    expect(problems).toEqual([]);
  });
});

test('a subclass of the reporter can pass on each event of Jest', async () => {
  const subclass = `
    const Reporter = require('jest-mpatrol/reporter');
    class Own extends Reporter {}
    for (const name of ['onRunStart', 'onTestStart', 'onTestCaseResult', 'onTestResult', 'onRunComplete']) {
      Own.prototype[name] = function (...args) {
        this.log('passed on ' + name);
        return Reporter.prototype[name].apply(this, args);
      };
    }
    module.exports = Own;`;
  const files = { 'own.js': subclass, 'a.test.js': CLEAN };
  const run = await runFixture(undefined, { files, config: { reporters: ['default', './own.js'] } });
  expect(run.output.match(/^passed on \w+/gm)).toHaveLength(5);
  expect(run.status).toBe(0);
});

test("the whole diagnosis survives Jest's own reporter, for an installed addon too", async () => {
  const suite = `
    const faults = require('installed');
    test('frees twice', () => faults.doubleFree(5));
    describe('hook', () => {
      afterAll(() => faults.leak(9));
      test('passes', () => {});
    });`;
  const source = 'node_modules/installed/native.cc';
  const project = createProject(undefined, {
    files: { 'a.test.js': suite, [source]: fs.readFileSync(FAULTS, 'utf8') },
  });
  fs.copyFileSync(
    buildNative(path.join(project.dir, source)),
    path.join(project.dir, 'node_modules/installed/index.node'),
  );
  const run = await runJest(project, { args: ['--noStackTrace'] });

  const unindent = (text) => text.replace(/^ +/gm, '');
  const diagnosis = run.test('frees twice').message.replace(/\n +at .*/g, '');
  expect(diagnosis).toMatch(
    /Freed again:.*> +\d+ \|.*Allocated:.*node_modules\/installed\/native\.cc:\d+.*First freed:/s,
  );
  expect(unindent(run.output)).toContain(unindent(diagnosis));
  expect(run.output.match(/add to mpatrol.supp: {2}leak:/g)).toHaveLength(1);
});

test('on a machine with no tools, a message still has readable names', async () => {
  const files = { 'a.test.js': `test('frees twice', () => require('./faults.node').doubleFree(5));` };
  const run = await runFixture(undefined, { files, env: { PATH: '/nowhere' } });
  expect(run.test('frees twice').message).toMatch(/Allocated:\n +in allocate \(faults\.node\+0x\w+\)/);
});

test('a report folder that cannot be written fails the run, and the results are still printed', async () => {
  const run = await runFixture(undefined, {
    files: { 'clean.test.js': CLEAN, taken: '' },
    config: { globals: { mpatrol: { reports: ['json'], reportDir: '<rootDir>/taken/below' } } },
  });
  expect(run.output).toMatch(/Could not write the json report to .*taken\/below: ENOTDIR.*\n.*reportDir/);
  expect(run.output).toMatch(/Native memory: no faults.*Tests: +1 passed/s);
  expect(run.status).toBe(1);
});

test.each([
  ['MPATROL=off', { env: { MPATROL: 'off' } }],
  [
    'the reporter without the preset',
    { config: { preset: undefined, reporters: ['default', 'jest-mpatrol/reporter'] } },
  ],
])('%s does not look checked', async (_, options) => {
  const run = await runFixture(undefined, { files: { 'clean.test.js': CLEAN }, ...options });
  expect(run.output).toContain('Native memory: not checked');
  expect(run.status).toBe(0);
});
