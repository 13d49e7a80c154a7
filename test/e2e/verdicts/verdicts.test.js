const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

function runGuarded(name, guardPages, { args = [], env } = {}) {
  const config = { globals: { mpatrol: { guardPages } } };
  return runFixture(fixture(name), { config, args: ['-i', ...args], env: { GUARD_PAGES: guardPages, ...env } });
}

function expectTitlesToHold(run) {
  expect(checkTitles(run).join('\n\n')).toBe('');
}

const findingsIn = ({ message }) => message.match(/^(Error: )?Native /gm) ?? [];

describe.each(['sample', 'off'])("with guardPages '%s'", (guardPages) => {
  test('each lost block and handle fails its own test', async () => {
    expectTitlesToHold(await runGuarded('leaks', guardPages));
  });
});

describe.each(['sample', 'upper', 'lower', 'off'])("with guardPages '%s'", (guardPages) => {
  test('each misuse fails its own test, as one finding', async () => {
    const run = await runGuarded('misuse', guardPages);
    expectTitlesToHold(run);
    expect(run.tests.filter((test) => findingsIn(test).length > 1).map(({ message }) => message)).toEqual([]);
  });

  test('correct code passes', async () => {
    expectTitlesToHold(await runGuarded('correct', guardPages));
  });
});

test.each([
  ['sample', ['above', 'freed']],
  ['upper', ['above', 'freed', 'unsampled']],
  ['lower', ['below', 'freed', 'unsampled']],
  ['off', ['unguarded']],
])("guardPages '%s' catches the reads that it promises to", async (guardPages, files) => {
  const run = await runGuarded('reads', guardPages, { args: files.map((name) => `${name}.test.js`) });
  expectTitlesToHold(run);
  expect(run.files).toHaveLength(files.length);
});

test("guardPages 'upper' falls back to guard bytes near the limit on mappings, and says so", async () => {
  const limit = Number(fs.readFileSync('/proc/sys/vm/max_map_count', 'utf8'));
  const run = await runGuarded('mappings', 'upper', { env: { BLOCKS: String(Math.min(limit, 100_000)) } });
  expectTitlesToHold(run);
  expect(run.output).toMatch(/guard bytes.*mappings|mappings.*guard bytes/);
});

test('a crash fails its own test, and the others keep their verdicts and snapshots', async () => {
  const run = await runFixture(fixture('crashes'), { args: ['--maxWorkers=2'] });
  expectTitlesToHold(run);
  const snapshots = fs.readFileSync(path.join(run.dir, '__snapshots__/signals.test.js.snap'), 'utf8');
  expect(snapshots.match(/"before"|"after"/g)).toEqual(['"after"', '"before"']);
});

test('a write to a block that an earlier file freed names a range, once the quarantine is large', async () => {
  const project = createProject(fixture('aging'));
  const run = await runJest(project, { args: ['-i', `--testSequencer=${path.join(__dirname, 'by-name.js')}`] });
  expect(run.tests.map(({ status }) => status)).toEqual(['passed', 'passed', 'passed']);
  expect(run.file('1-frees.test.js').status).toBe('passed');
  expect(run.file('2-writes.test.js').message).toMatch(
    /FRDCOR.*between the start of the top level and the end of "idles"/s,
  );
});
