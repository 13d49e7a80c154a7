const fs = require('node:fs');
const path = require('node:path');
const { runFixture } = require('../../support');

const addons = ['faults.cc', path.join(__dirname, 'fixtures/finalizers.cc')];
const SNAPSHOTS = '__snapshots__/tests.test.js.snap';

describe('a run with crashes', () => {
  let run;
  beforeAll(async () => {
    const files = {
      [SNAPSHOTS]:
        '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[`crashes 1`] = `"crashed"`;\n',
    };
    run = await runFixture(path.join(__dirname, 'fixtures/crashes'), {
      addons,
      files,
      config: { prettierPath: null, globals: { mpatrol: { reports: ['json'] } } },
      args: ['-u', '--randomize', '-w2'],
    });
  });

  test('fails the tests that crashed, once each', () => {
    expect(run.status).toBe(1);
    expect(run.test('crashes').failureMessages).toEqual([expect.stringMatching(/SIGSEGV[^]*faults\.cc/)]);
    expect(run.test('belongs to the test').failureMessages).toEqual([expect.stringContaining('SIGSEGV')]);
    expect(run.test('belongs to its test too').failureMessages).toEqual([expect.stringContaining('SIGABRT')]);
    expect(run.test('calls process.exit').failureMessages).toEqual([expect.stringContaining('exit')]);
    expect(run.test('is killed').failureMessages).toEqual([expect.stringContaining('SIGKILL')]);
    expect(run.test('is expected to crash').status).toBe('passed');
  });

  test('gives every other test its verdict', () => {
    expect(run.test('leaks before').message).toContain('11 bytes');
    expect(run.test('leaks after').message).toContain('12 bytes');
    expect(run.test('passes after').status).toBe('passed');
  });

  test('loses no snapshot', () => {
    const written = fs.readFileSync(path.join(run.dir, SNAPSHOTS), 'utf8');
    expect(written.match(/"\w+"/g)).toEqual(['"crashed"', '"before"', '"after"']);
    expect(run.json.snapshot.unchecked).toBe(0);
    expect(fs.readFileSync(path.join(run.dir, 'tests.test.js'), 'utf8')).toContain('InlineSnapshot(`"inline"`)');
  });

  test('fails the file once for a crash in a hook', () => {
    const { message } = run.file('hooks.test.js');
    expect(message.match(/In beforeAll of "prepared badly":\s+Native .*SIGSEGV/g)).toHaveLength(1);
    expect(message.match(/In afterAll of "cleaned up badly":\s+Native .*SIGABRT/g)).toHaveLength(1);
    expect(message).toContain('hooks.test.js:4:');
    expect(run.test('cannot run').status).toBe('pending');
    expect(run.test('still gets its verdict').message).toContain('21 bytes');
  });

  test('fails the file for a crash at its top level', () => {
    expect(run.file('top-level.test.js').message).toMatch(/At the top level of the test file:\s+Native .*SIGSEGV/);
    const { files } = JSON.parse(fs.readFileSync(path.join(run.dir, 'mpatrol-report/report.json'), 'utf8'));
    expect(files.find((file) => file.path.endsWith('top-level.test.js')).tests).toMatchObject([
      { place: { kind: 'topLevel' }, findings: [{ cause: 'SIGSEGV' }] },
    ]);
  });

  test('finds the test behind a crash in a finalizer', () => {
    expect(run.test('drops an object whose finalizer crashes').message).toContain('SIGABRT');
    expect(run.test('comes after the object').status).toBe('passed');
    expect(run.output).not.toContain('Found as finalizers ran');
  });
});

test('a file that keeps crashing is given up, and keeps the verdicts that it has', async () => {
  const suite = `
    test('leaks', () => void require('./faults.node').leak(11));
    for (let i = 1; i <= 23; i++) test('crash ' + i, () => void process.kill(process.pid, 'SIGKILL'));`;
  const run = await runFixture(undefined, { files: { 'a.test.js': suite } });
  expect(run.test('leaks').message).toContain('11 bytes');
  expect(run.json).toMatchObject({ numFailedTests: 21, numPendingTests: 3 });
  expect(run.file('a.test.js').message).toContain('crashed 20 times, so 3 of its tests did not run');
});

describe('a fault after its file was reported', () => {
  const suite = (body) => `const finalizers = require('./finalizers.node'); test('passes', () => { ${body}; });`;
  const innocent = { 'b.test.js': 'test("passes too", () => {});' };

  test.each([
    ['a finalizer frees twice as the worker exits', 'finalizers.pin(finalizers.freeingTwice(31))', 'PRVFRD', {}],
    ['a finalizer crashes as the worker exits', 'finalizers.pin(finalizers.crashing())', 'SIGABRT', {}],
    ['our reporter is replaced', 'globalThis.kept = finalizers.freeingTwice(32)', 'PRVFRD', { reporters: ['default'] }],
  ])('fails the run and names the file where %s', async (_, body, cause, config) => {
    const files = { 'a.test.js': suite(body), ...innocent };
    const run = await runFixture(undefined, { addons, files, config, args: ['-i'] });
    expect(run.output).toMatch(new RegExp(`Found .*a\\.test\\.js.*\\s+Native .*${cause}`));
    expect(run.json).toMatchObject({ success: false, numPassedTests: 2 });
    expect(run.status).toBe(1);
  });
});

test('a suppression that matches only as the worker exits counts as used', async () => {
  const files = {
    'a.test.js': `const finalizers = require('./finalizers.node');
      test('passes', () => {
        finalizers.pin(finalizers.freeingTwice(31));
        globalThis.kept = finalizers.freeingTwice(32);
      });`,
    'mpatrol.supp': 'PRVFRD:freeTwice\nleak:nothingOfThatName\n',
  };
  const run = await runFixture(undefined, { addons, files });
  expect(run.output).toContain('1 used, 1 unused');
  expect(run.status).toBe(0);
});
