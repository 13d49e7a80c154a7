const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, markedLine, runFixture, runJest } = require('../../support');

const FIXTURE = path.join(__dirname, 'fixtures/process');
const IN_ORDER = ['-i', `--testSequencer=${path.join(__dirname, 'by-name.js')}`];

function expectTitlesToHold(run) {
  expect(checkTitles(run).join('\n\n')).toBe('');
}

test('no way to exit discards misuse, and no fault hangs the worker', async () => {
  expectTitlesToHold(await runFixture(FIXTURE, { args: ['endings'] }));
});

test('no native output is lost, not even just before an abort', async () => {
  const run = await runFixture(FIXTURE, { args: ['output'] });
  expectTitlesToHold(run);
  // The first test runs again after the crash.
  const lines = [20_000, 30_000, 20_000].reduce((sum, each) => sum + each);
  expect(run.stderr.match(/error line \d+\n/g)).toHaveLength(lines);
  expect(run.stdout.match(/output line \d+\n/g)).toHaveLength(lines);
});

test('a test that sits in native code is named with its stack while it does, and runs on', async () => {
  const project = createProject(FIXTURE);
  const running = runJest(project, { args: ['overdue'] });
  let printed = '';
  running.child.stderr.on('data', (text) => {
    printed += text;
    if (printed.includes(markedLine(project.sources, 'sleeps'))) fs.writeFileSync(path.join(project.dir, 'awake'), '');
    if (printed.includes(markedLine(project.sources, 'spins'))) fs.writeFileSync(path.join(project.dir, 'spun'), '');
  });
  const run = await running;
  expectTitlesToHold(run);
  expect(run.output.match(/(?<=jest-mpatrol: ).*(?= is well past its timeout)/g)).toEqual([
    '"passes: sleeps" in overdue.test.js',
    '"passes: spins" in overdue.test.js',
  ]);
});

test('a test that uses up the descriptors costs no verdict', async () => {
  const run = await runFixture(FIXTURE, { args: [...IN_ORDER, 'descriptors'], ulimit: '-n 300' });
  expectTitlesToHold(run);
  expect(run.tests).toHaveLength(6);
  expect(run.output).toMatch(/\d+ file descriptors left open/);
});

test.each(['--expose-gc', ''])("collections leave NODE_OPTIONS='%s' in force", async (NODE_OPTIONS) => {
  expectTitlesToHold(await runFixture(FIXTURE, { args: ['gc'], env: { NODE_OPTIONS } }));
});
