const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runJest } = require('../../support');

const FIXTURE = path.join(__dirname, 'fixtures/deep');
const DEEP = { MPATROL: 'deep' };

const project = (mpatrol, config) =>
  createProject(FIXTURE, { addons: [], config: { globals: { mpatrol: { repeat: 3, ...mpatrol } }, ...config } });
const read = ({ dir }, name) => fs.readFileSync(path.join(dir, name), 'utf8');
const proseOf = ({ output }) => output.replace(/\s+/g, ' ');

test('it tells growth from what levels off', async () => {
  const run = await runJest(project({ level: 'deep' }), { args: ['growth'] });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.output).toContain('jest-mpatrol: repeating 16 tests of growth.test.js');
  expect(run.output).toContain('Deep level: 16 tests repeated');
});

test('a further run that goes wrong ends in a notice, and changes no other test', async () => {
  const run = await runJest(project(), { args: ['stops'], env: DEEP });
  expect(checkTitles(run).join('\n\n')).toBe('');
  const notices = [...proseOf(run).matchAll(/could not repeat "passes: (.*?)" in .*?: further run 2 (\w+) (.{20})/g)];
  expect(notices.map(([, ...parts]) => parts)).toEqual([
    ['it throws', 'failed', '(expect(received).to'],
    ['it times out', 'failed', '(Exceeded timeout of'],
    ['it frees what a hook made', 'misused', 'memory that the test'],
    ['it crashes', 'crashed', expect.stringContaining('(SIGABRT)')],
  ]);
});

test('all that Jest reports is of the first run', async () => {
  const made = project({}, { transform: undefined, prettierPath: null });
  const args = ['jest.test', '--ci=false', '--coverage', '--coverageReporters=json'];
  const run = await runJest(made, { args, env: DEEP });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.output).not.toMatch(/could not repeat|supposed to fail/);
  expect(run.json).toMatchObject({
    numTotalTests: 14,
    numFailedTests: 3,
    snapshot: { added: 3, matched: 0, unmatched: 0, unchecked: 0 },
  });
  expect(run.output.match(/^ *from the \w+$/gm)).toHaveLength(2);
  expect(run.output.match(/^ {2}● .*fails: /gm)).toHaveLength(3);
  expect(read(made, '__snapshots__/jest.test.js.snap').match(/^exports/gm)).toHaveLength(2);
  expect(JSON.parse(read(made, 'coverage/coverage-final.json'))[path.join(made.dir, 'covered.js')].f).toEqual({ 0: 1 });
  // The file runs a third time for the test that counts the mock's calls, and twice more for its reads.
  expect(read(made, 'log.txt').trim().split(' afterAll ')).toEqual([
    'beforeAll ( 1 ) ( js )',
    'beforeAll ( 1 ) ( 2 ) ( 3 ) ( js )',
    'beforeAll ( 1 ) ( js )',
    'beforeAll ( 1 ) ( js )',
    'beforeAll ( 1 ) ( js ) afterAll',
  ]);
});

describe('what only further runs find', () => {
  const args = ['excused'];

  test('is excused by a suppression', async () => {
    const made = project();
    fs.writeFileSync(path.join(made.dir, 'mpatrol.supp'), 'leak:remember\nleak:lose');
    const run = await runJest(made, { args, env: DEEP });
    expect(run).toMatchObject({ status: 0, output: expect.stringContaining('Suppressions: 2 used, 0 unused') });
  });

  test("is not sought under leaks: 'off'", async () => {
    expect((await runJest(project({ leaks: 'off' }), { args, env: DEEP })).status).toBe(0);
  });

  test('is marked in the baseline, where standard runs leave it alone', async () => {
    const made = project({ baseline: 'known.json' });
    const known = () =>
      Object.values(JSON.parse(read(made, 'known.json')).files['excused.test.js']).map(({ findings = [] }) =>
        findings.map(({ kind, what, bytes, deep }) => [kind, what, bytes, deep]),
      );
    expect((await runJest(made, { args, env: { ...DEEP, MPATROL_UPDATE: '1' } })).status).toBe(0);
    expect(known()).toEqual([
      [['growth', 'malloc in remember', 0, true]],
      [
        ['lost', 'malloc in lose', 24, undefined],
        ['lost', 'malloc in loseThroughRing', 0, true],
      ],
    ]);
    const written = read(made, 'known.json');
    await runJest(made, { args, env: { MPATROL_UPDATE: '1' } });
    expect(read(made, 'known.json')).toBe(written);

    const fixed = await runJest(made, { args, env: { ...DEEP, BOUND: '2' } });
    expect(fixed.status).toBe(0);
    expect(proseOf(fixed).match(/Fixed since the baseline: \w+/g)).toEqual(['Fixed since the baseline: growth']);
  });
});
