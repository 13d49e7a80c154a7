// What a reader gets: one finding for each bug, explained once, with the JavaScript behind it.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, markedLine, runCommand, runFixture, runJest } = require('../../support');
const { innerEnvironment } = require('../../support/run-jest');

const FIXTURE = path.join(__dirname, 'fixtures/messages');
const files = {
  'node_modules/layers/index.js':
    'exports.call = (depth, work, size) => (depth > 0 ? exports.call(depth - 1, work, size) : work(size));',
};

const offeredIn = (text) => [...text.matchAll(/mpatrol\.supp: +(.*)/g)].map((match) => match[1]);

describe('the fixture', () => {
  let run;
  const titled = (start) => run.tests.find(({ title }) => title.startsWith(`fails: ${start}`));
  beforeAll(async () => void (run = await runFixture(FIXTURE, { files })));

  test('gets the verdicts that its titles state', () => {
    expect(checkTitles(run).join('\n\n')).toBe('');
  });

  test('has one finding for a bug and what follows from it, and two for two bugs', () => {
    const counts = (suite) =>
      run.tests.filter(({ ancestorTitles }) => ancestorTitles[0] === suite).map((each) => each.failureMessages.length);
    expect(counts('one')).toEqual([1, 1, 1, 1]);
    expect(counts('two')).toEqual([2, 2, 2, 2, 2, 2, 2]);
  });

  test('leads with the write, also where the read was seen first', () => {
    expect(titled('a store').message).toMatch(/^Native memory misuse \[ALLOVF\]/);
    expect(run.output).not.toMatch(/✕ Native.*napi_create_string_utf8/);
  });

  test('keeps the frame of the test for editors, and does not quote it', () => {
    expect(titled('an overflow').message).toContain(`${path.join(run.dir, 'causes.test.js')}:4:`);
    expect(run.file('causes.test.js').message).toMatch(/^ +at (.* \()?causes\.test\.js:4:\d+\)?$/m);
    expect(run.file('causes.test.js').message).not.toContain('| describe(');
  });

  test('offers lines that excuse a whole bug, and outlast an edit to the test file', async () => {
    const excused = [
      'an overflow',
      'all uses',
      'a method',
      'queued work',
      'a function that',
      'a function of V8',
      'a write past',
    ];
    const lines = excused.flatMap((start) => offeredIn(titled(start).message));
    expect(lines).toContain('leak:method:Canvas.draw');
    // Neither names a whole method.
    fs.writeFileSync(path.join(run.dir, 'mpatrol.supp'), [...lines, 'leak:drawA', 'leak:prin'].join('\n'));
    const edited = path.join(run.dir, 'methods.test.js');
    fs.writeFileSync(edited, `\n\n${fs.readFileSync(edited, 'utf8')}`);
    const again = await runJest(run, { args: ['methods', 'causes', '-t', '^(one fails: (an|all)|fails:)'] });
    const withStatus = (wanted) => again.tests.filter(({ status }) => status === wanted).map(({ title }) => title);
    expect(withStatus('passed').sort()).toEqual(excused.map((start) => titled(start).title).sort());
    expect(withStatus('failed')).toEqual(
      ['one whose name', 'one whose key', 'a bound', 'a static', 'what forEach'].map((start) => titled(start).title),
    );
  });
});

describe('a bug of many tests', () => {
  const leaking = (prelude) => `${prelude} const faults = require('./faults.node');
    for (const size of [11, 11, 12]) test('leaks ' + size, () => void faults.leak(size));
    test('has another bug', () => void faults.leakArray(13));`;
  const explanations = (text) => text.match(/Nothing points to it any more/g).length;

  test('is explained once, whichever worker found it, and the other tests get three lines', async () => {
    const files = { 'a.test.js': leaking(''), 'b.test.js': leaking('') };
    const run = await runFixture(undefined, { files, args: ['--maxWorkers=2'], env: { FORCE_COLOR: '1' } });
    expect(explanations(run.output)).toBe(2);
    expect(explanations(run.tests.map(({ message }) => message).join())).toBe(2);
    const first = /FAIL +\S*?(\w\.test\.js)/.exec(run.output)[1];
    expect(explanations(run.file(first).message)).toBe(2);
    expect(run.tests.find(({ file, title }) => file !== first && title === 'leaks 12').message.split('\n')).toEqual([
      'Native memory leak: 12 bytes lost in 1 block, from malloc',
      expect.stringMatching(
        new RegExp(`^ {2}in leak \\(.*${markedLine(run.sources, 'leak')}\\), called from \\w.test.js:2$`),
      ),
      `  Explained in full where it first fails, in ${first}. Suppression: leak:leak`,
      expect.stringMatching(/^ {4}at .*test\.js:2:/),
    ]);
    expect(run.output).toContain('Native memory: 2 faults, failing 8 of 8 tests');
  });

  test('is explained once where hooks and failing top levels have it', async () => {
    const inHook = `beforeAll(() => void require('./faults.node').leak(14)); test('a', () => {});`;
    const onLoad = `require('./faults.node').doubleFree(); throw new Error('cannot load');`;
    const files = { 'a.test.js': inHook, 'b.test.js': inHook, 'c.test.js': onLoad, 'd.test.js': onLoad };
    const { output } = await runFixture(undefined, { files, args: ['-i'] });
    expect(explanations(output)).toBe(1);
    expect(output.match(/Give the block one owner/g)).toHaveLength(1);
    expect(output.match(/Explained in full/g)).toHaveLength(2);
    expect(output).not.toContain('| beforeAll');
    expect(output).toContain('2 faults, failing the hooks or top level of 4 files');
  });

  test('is explained once under run too', async () => {
    const project = createProject(undefined, {
      files: { 'a.js': leaking("const test = (title, body) => require('tape')(title, (t) => (body(), t.end()));") },
    });
    const { output } = await runCommand(project, ['node', 'a.js']);
    expect(explanations(output)).toBe(2);
    expect(output.match(/Explained in full where it first fails, in a\.js/g)).toHaveLength(2);
  });

  test('is explained where it is first shown, not where a test has caught it', async () => {
    const text = `const faults = require('./faults.node');
      test('catches', () => expectNoLeaks(() => faults.leak(5)).catch(() => {}));
      test('checks', () => expectNoLeaks(() => faults.leak(5)));
      test('checks again', () => expectNoLeaks(() => faults.leak(6)));`;
    const run = await runFixture(undefined, { files: { 'a.test.js': text } });
    expect(run.test('checks').message).toContain('Nothing points to it');
    expect(run.test('checks again').message).toMatch(/6 bytes lost.*\n.*\n {2}Explained in full/);
  });
});

test('running out of JavaScript heap fails its test, and is no native fault', async () => {
  const text = `test('hoards', () => { const all = []; for (;;) all.push(new Array(1e5).fill(0.5)); });
    test('goes on', () => void require('./faults.node'));`;
  const env = { NODE_OPTIONS: '--max-old-space-size=96' };
  const run = await runFixture(undefined, { files: { 'a.test.js': text }, env });
  expect(run.tests.map(({ status }) => status)).toEqual(['failed', 'passed']);
  expect(run.test('hoards').message).toMatch(/^JavaScript heap out of memory/);
  expect(run.output).not.toContain('Native crash');
  expect(run.output).toContain('Native memory: only partly checked');
  expect(run.output).toContain('Ran out of JavaScript heap, and so got no leak verdict: a.test.js › hoards.');
});

test('the hint for the line of a write can be pasted into a shell, and gives that line', async () => {
  const text = `const bugs = require('./bugs.node');
    test('prepares', () => void bugs.storeLater());
    test('damages', () => void bugs.storeLater());`;
  const run = await runFixture(undefined, { files: { 'a.test.js': text }, addons: [path.join(FIXTURE, 'bugs.cc')] });
  const line = markedLine(run.sources, 'later');
  expect(run.test('damages').message).not.toContain(line);
  const [, pasted] = /put (.*) before the test command/.exec(run.test('damages').message);
  const command = ['-c', `${pasted} "$@"`, 'sh', process.execPath, require.resolve('jest/bin/jest')];
  expect(spawnSync('sh', command, { cwd: run.dir, env: innerEnvironment({}), encoding: 'utf8' }).stderr).toContain(
    line,
  );
});
