const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

function expectTitlesToHold(run) {
  expect(checkTitles(run).join('\n\n')).toBe('');
}

test('each explicit check gives its verdict, and gives it once', async () => {
  const run = await runFixture(fixture('api'), {
    config: { testMatch: ['**/*.test.?(m)js'] },
    args: ['-i'],
    env: { NODE_OPTIONS: '--experimental-vm-modules' },
  });
  expectTitlesToHold(run);
  expect(run.files).toHaveLength(5);
  expect(run.tests.filter(({ failureMessages }) => failureMessages.length > 1)).toEqual([]);
});

test('the session blames the right test, in a message of bounded size', async () => {
  const run = await runFixture(fixture('blame'), { args: ['-i'] });
  expectTitlesToHold(run);
  expect(run.tests.filter(({ message }) => Buffer.byteLength(message) >= 10_000)).toEqual([]);
});

test("a meter leaves the test's other budgets as they are", async () => {
  expectTitlesToHold(await runFixture(fixture('budgets'), { args: ['-i'] }));
});

test('a failure sweep finds what does not survive, and says what it left out', async () => {
  const run = await runFixture(fixture('sweep'), { args: ['-i'] });
  expectTitlesToHold(run);
  const summary = run.output.replace(/\s+/g, ' ');
  const sweepOf = (title) => `The failure sweep of "passes: ${title}" in sweep.test.js failed`;
  expect(summary).toContain(`${sweepOf('max')} 7 allocations; it was cut short (max: 7), and the function makes 50.`);
  expect(summary).toContain(`${sweepOf('perSite')} 2 allocations; it skipped 48 more at the same sites`);
  expect(summary).toContain(`${sweepOf('throwing new is left alone')} 0 allocations; it skipped 2 by a throwing new`);
  expect(summary).toContain(`${sweepOf('nothing to fail')} 0 allocations; the function makes none`);
  expect(summary).toContain('throws even when no allocation fails: "fragile.carefull is not a function"');
  expect(summary).not.toContain(sweepOf('whole'));
});

test('a sweep that hangs says which allocation it had failed', async () => {
  const files = {
    'hang.test.js': `const { loop } = require('./fragile.node');
      const fn = () => loop(1) + 2 * loop(1) === 2 && new Promise(() => {});
      test('hangs', () => expect(fn).toSurviveAllocationFailure(), 1000);`,
  };
  const { message } = (await runFixture(fixture('sweep'), { files, args: ['hang'] })).test('hangs');
  expect(message).toMatch(/Exceeded timeout[^]*its allocation 2[^]*in loop[^]*had not finished[^]*only: 2/);
});

test('a check gives the same result alone, first and last', async () => {
  const checks = `
    test('sweep', () => expect(fragile.forgetfulAfterSetUp).toSurviveAllocationFailure({ warmup: 1 }));
    test('budget', () => expect(fragile.careful).toAllocateAtMost({ bytes: 0 }));`;
  const others = `test('other', () => { fragile.forgetfulAfterSetUp(); fragile.careful(); });`;
  const results = [];
  const project = createProject(fixture('sweep'));
  for (const body of [checks, checks + others, others + checks]) {
    fs.writeFileSync(path.join(project.dir, 'order.test.js'), `const fragile = require('./fragile.node');${body}`);
    const run = await runJest(project, { args: ['order.test.js'] });
    results.push(['sweep', 'budget'].map((title) => run.test(title).message.replace(/\n\s+at .*/g, '')));
  }
  expect(results[0]).toEqual([expect.stringContaining('only: 2'), expect.stringContaining('bytes: 2015, blocks: 3')]);
  expect(results).toEqual([results[0], results[0], results[0]]);
});

describe('the option leaks', () => {
  const SUITE = `
    const faults = require('./faults.node');
    faults.keep(4);
    test('loses', () => faults.leak(5));
    test('keeps', () => faults.keep(6));
    test('keeps, after a warm-up', () => expectNoLeaks(() => (globalThis.made ??= faults.keep(7) ?? true), { warmup: 1 }));
    test('checks', () => expectNoLeaks(() => faults.leak(8)));
    test('corrupts', () => faults.doubleFree(9));`;
  const runWith = (leaks) =>
    runFixture(undefined, { files: { 'a.test.js': SUITE }, config: { globals: { mpatrol: { leaks } } } });
  const failedIn = ({ tests }) => tests.filter(({ status }) => status === 'failed').map(({ title }) => title);

  test("'strict' also fails what is retained", async () => {
    const run = await runWith('strict');
    expect(failedIn(run)).toEqual(['loses', 'keeps', 'checks', 'corrupts']);
    expect(run.test('keeps').message).toMatch(/6 bytes retained[^]*warmup/);
    expect(run.file('a.test.js').message).toMatch(/4 bytes retained[^]*a module of its own/);
  });

  test("'off' leaves explicit checks and misuse, and says so", async () => {
    const run = await runWith('off');
    expect(failedIn(run)).toEqual(['checks', 'corrupts']);
    expect(run.output).toContain('Leak detection was off');
  });
});

test('where the core is inactive, checks run their function once and pass', async () => {
  expectTitlesToHold(await runFixture(fixture('inactive'), { env: { MPATROL: 'off' } }));
});

test('without the preset, expectNoLeaks says that it checks nothing', async () => {
  const files = { 'a.test.js': `test('passes: unchecked', () => require('jest-mpatrol').expectNoLeaks(() => {}));` };
  const run = await runFixture(undefined, { files, config: { preset: undefined }, addons: [] });
  expectTitlesToHold(run);
  expect(run.output).toContain('expectNoLeaks() checks nothing here');
});

test.each([
  ['@types/jest', '', ['jest']],
  ['@jest/globals', "import { afterEach, expect } from '@jest/globals';\n", []],
])('the API is typed for %s', (_name, header, types) => {
  const compilerOptions = { strict: true, noEmit: true, module: 'node16', target: 'es2022', skipLibCheck: true, types };
  const files = {
    'check.ts': header + fs.readFileSync(path.join(fixture('types'), 'usage.ts'), 'utf8'),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  };
  const { dir } = createProject(undefined, { files, addons: [] });
  const { stdout, status } = spawnSync(process.execPath, [require.resolve('typescript/bin/tsc')], {
    cwd: dir,
    encoding: 'utf8',
  });
  expect({ stdout, status }).toEqual({ stdout: '', status: 0 });
});
