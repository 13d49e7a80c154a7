const fs = require('node:fs');
const path = require('node:path');
const { buildNative, createProject, runJest } = require('../../support');

const FIXTURE = path.join(__dirname, 'fixtures/adoption');

const failedIn = ({ tests }) => tests.filter(({ status }) => status === 'failed').map(({ title }) => title);
const summaryOf = ({ output }) => output.replace(/\s+/g, ' ');

/** The same code with its lines moved, built another way. */
function rebuild({ dir }, flags) {
  const source = path.join(dir, 'legacy.cc');
  fs.writeFileSync(source, `\n\nint addedSince() { return 1; }\n${fs.readFileSync(source, 'utf8')}`);
  fs.copyFileSync(buildNative(source, { flags }), path.join(dir, 'legacy.node'));
}

describe('suppressions', () => {
  test('the ready lines excuse their findings and no others, and the summary counts their use', async () => {
    const project = createProject(FIXTURE);
    const before = await runJest(project, { args: ['old'] });
    expect(failedIn(before)).toEqual(['parses', 'terminates']);
    const lines = before.tests.flatMap(({ message }) => message.match(/(?<=mpatrol\.supp: +)\S.*/g) ?? []);
    expect(lines).toEqual(['leak:loseList<char>', 'leak:setUp', 'ALLOVF:terminate']);

    const text = `\uFEFF# Old bugs\r\n\r\n${lines.map((line) => `  ${line} \r\n`).join('')}leak : gone # fixed\r\n`;
    fs.writeFileSync(path.join(project.dir, 'mpatrol.supp'), text);
    rebuild(project, ['-DINLINED']);
    const after = await runJest(project, { args: ['old'], env: { ALSO_LEAKED: '1' } });
    expect(failedIn(after)).toEqual(['counts']);
    expect(summaryOf(after)).toContain('Suppressions: 3 used, 1 unused: leak : gone (mpatrol.supp:6)');
  });

  test('a line of JavaScript tells calls of one function apart, and a list of files replaces the default', async () => {
    const files = {
      'first.supp': 'leak:a.test.js:2$',
      'lists/second.supp': 'leak:a.test.js:4$',
      'mpatrol.supp': 'leak:leak',
      'a.test.js': `const { leak } = require('./faults.node'); test('all', () => {\nleak(11);\nleak(22);\nleak(33);\n});`,
    };
    const config = { globals: { mpatrol: { suppressions: ['first.supp', '<rootDir>/lists/second.supp'] } } };
    const { message } = (await runJest(createProject(undefined, { files, config }))).test('all');
    expect(message).toMatch(/22 bytes lost in 1 block[^]*called from a\.test\.js:3/);
  });

  test('a bad line stops the run, and is named', async () => {
    const run = await runJest(createProject(FIXTURE, { files: { 'mpatrol.supp': '# fine\nrace:parse\n' } }));
    expect(run.status).toBe(1);
    expect(run.output).toContain('mpatrol.supp:2: "race:parse" is not a suppression');
    expect(run.tests).toEqual([]);
  });
});

describe('a baseline', () => {
  const config = { globals: { mpatrol: { baseline: '<rootDir>/known.json' } } };
  const withBaseline = (text) =>
    createProject(FIXTURE, { config, files: text === undefined ? {} : { 'known.json': text } });
  const read = ({ dir }) => fs.readFileSync(path.join(dir, 'known.json'), 'utf8');
  let written;

  beforeAll(async () => {
    const project = withBaseline();
    const run = await runJest(project, { args: ['-i'], env: { MPATROL_UPDATE: '1' } });
    expect(failedIn(run)).toEqual([]);
    expect(summaryOf(run)).toContain('Wrote the baseline known.json, with 4 known findings');
    written = read(project);
  });

  test('is sorted and versioned, and holds no path of this machine', () => {
    const { version, files } = JSON.parse(written);
    expect(version).toBe(1);
    expect(Object.keys(files)).toEqual(['old.test.js', 'other.test.js']);
    expect(Object.keys(files['old.test.js'])).toEqual([
      'counts',
      'is known to fail',
      'parses',
      'renders',
      'terminates',
    ]);
    expect(files['old.test.js'].renders).toMatchObject({ bytes: 1000, blocks: 1, peakBytes: 1000 });
    expect(files['old.test.js'].terminates.findings).toMatchObject([{ what: 'ALLOVF in terminate', count: 1 }]);
    expect(written).not.toContain('/');
  });

  test('survives another folder, a rebuild, moved lines and another order', async () => {
    const project = withBaseline(written);
    rebuild(project, ['-DINLINED', '-g0']);
    const run = await runJest(project, { args: ['-i'], env: { REVERSED: '1', RENDERED: '1100' } });
    expect(run.tests.map(({ message }) => message).join('')).toBe('');
    expect(run.status).toBe(0);
    expect(run.output).not.toContain('Fixed since');
    expect(read(project)).toBe(written);
  });

  test('lets first use move to another file, and limits the peak where no other thread has a part in it', async () => {
    const run = await runJest(withBaseline(written), {
      args: ['other', '-t', 'parses|uses|4000'],
      env: { AT_ONCE: '1' },
    });
    expect(failedIn(run)).toEqual(['uses two buffers']);
    expect(run.test('reserves 4000 bytes').status).toBe('passed');
    expect(run.output).not.toContain('Test suite failed to run');
    expect(run.test('uses two buffers').message).toContain('1000 bytes alive at the peak');
  });

  test('fails a new finding, one that grew, and totals above the tolerance', async () => {
    const run = await runJest(withBaseline(written), {
      args: ['old'],
      env: { ALSO_LEAKED: '1', PARSED: '101', RENDERED: '1101' },
    });
    expect(failedIn(run)).toEqual(['parses', 'renders', 'counts']);
    expect(run.test('parses').message).toContain('grew from 100 bytes in 1 block to 101 bytes in 1 block');
    expect(run.test('renders').message).toContain('1101 bytes allocated, where the limit is 1100 bytes');
    expect(run.test('counts').message).toContain('8 bytes lost');
  });

  test('takes its tolerance from baselineTolerance', async () => {
    const mpatrol = { ...config.globals.mpatrol, baselineTolerance: 0 };
    const args = ['old', `--globals=${JSON.stringify({ mpatrol })}`];
    expect(failedIn(await runJest(withBaseline(written), { args, env: { RENDERED: '1001' } }))).toEqual(['renders']);
  });

  test("sets no limits with baselineTolerance 'off', and still excuses only the findings that it has", async () => {
    const mpatrol = { ...config.globals.mpatrol, baselineTolerance: 'off' };
    const args = ['old', `--globals=${JSON.stringify({ mpatrol })}`];
    const run = await runJest(withBaseline(written), { args, env: { RENDERED: '100000', ALSO_LEAKED: '1' } });
    expect(failedIn(run)).toEqual(['counts']);
  });

  test("limits what the thread pool allocates, but not where the addon's own threads have a part", async () => {
    const project = createProject(path.join(__dirname, 'fixtures/background'), { config });
    const runWith = (env) => runJest(project, { args: ['-i'], env });
    await runWith({ MPATROL_UPDATE: '1' });
    const varied = await runWith({ IN_BACKGROUND: '90000', ON_POOL: '90000' });
    expect(failedIn(varied)).toEqual(['works on the pool alone']);
    expect(summaryOf(varied)).toContain("the baseline limited only what the tests' thread allocated");
    expect(failedIn(await runWith({ IN_CALL: '2000' }))).toEqual(['works beside a thread']);
  });

  test('lists what has been fixed', async () => {
    const run = await runJest(withBaseline(written), { args: ['old'], env: { FIXED: '1' } });
    expect(run.status).toBe(0);
    expect(summaryOf(run).match(/Fixed since the baseline: .*?\)/g)).toEqual([
      'Fixed since the baseline: lost, operator new[] in loseList<char> (old.test.js: parses)',
    ]);
  });

  test('keeps the entries that a partial run does not reach, and drops those of tests that are gone', async () => {
    const baseline = JSON.parse(written);
    const { files } = baseline;
    files['gone.test.js'] = { ...files['other.test.js'] };
    files['old.test.js'].gone = files['old.test.js'].renders;
    const project = withBaseline(JSON.stringify(baseline));
    await runJest(project, { args: ['old', '-t', 'counts'], env: { MPATROL_UPDATE: '1', ALSO_LEAKED: '1' } });
    const counts = expect.objectContaining({ findings: [expect.objectContaining({ bytes: 8 })] });
    expect(JSON.parse(read(project)).files).toEqual({
      'old.test.js': { ...files['old.test.js'], counts },
      'other.test.js': files['other.test.js'],
    });

    await runJest(project, { args: ['old'], env: { MPATROL_UPDATE: '1' } });
    expect(read(project)).toBe(written);
  });

  test.each([
    ['missing', () => undefined, {}, 'known.json does not exist'],
    ['cut off', () => written.slice(0, 200), { MPATROL_UPDATE: '1' }, 'known.json is damaged'],
  ])('that is %s is an error', async (_state, text, env, message) => {
    const run = await runJest(withBaseline(text()), { env });
    expect(run.status).toBe(1);
    expect(summaryOf(run)).toContain(message);
    expect(run.tests).toEqual([]);
  });
});
