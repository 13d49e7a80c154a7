const fs = require('node:fs');
const path = require('node:path');
const { createProject, runFixture, runJest } = require('../../support');
const { printed } = require('./printed');

const LEAKS = "test('leaks', () => void require('./faults.node').leak(11));";
const logsWorker = (name) =>
  `test('${name}', () => require('fs').appendFileSync('workers', process.env.JEST_WORKER_ID + ' ' + process.pid + '\\n'));`;
const fourFiles = Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [`${name}.test.js`, logsWorker(name)]));
const workersOf = ({ dir }) => [...new Set(fs.readFileSync(path.join(dir, 'workers'), 'utf8').trim().split('\n'))];

test('workers are reused, and numbered from 1', async () => {
  const run = await runFixture(undefined, { files: fourFiles, args: ['-w2', '--no-cache'] });
  expect(run.status).toBe(0);
  expect(
    workersOf(run)
      .map((worker) => worker[0])
      .sort(),
  ).toEqual(['1', '2']);
});

test('a worker above workerIdleMemoryLimit is replaced, within a shard', async () => {
  const args = ['-w1', '--workerIdleMemoryLimit=1MB', '--shard=1/2'];
  const run = await runFixture(undefined, { files: fourFiles, args });
  expect(run.json).toMatchObject({ success: true, numPassedTests: 2 });
  expect(workersOf(run)).toHaveLength(2);
});

test("each file gets Jest's modules afresh, with their true lines", async () => {
  const suite = `test('sees no other file', () => {
    expect(expect(1).toBeMine).toBeUndefined();
    expect.extend({ toBeMine: () => ({ pass: true }) });
    expect(() => expect(1).toBe(2)).toThrow(Error);
    require('fs').appendFileSync('frames', new Error().stack.match(/jestAdapterInit.js:.*/)[0] + '\\n');
  });`;
  const project = createProject(undefined, { files: { 'a.test.js': suite, 'b.test.js': suite } });
  for (const MPATROL of ['on', 'off'])
    expect((await runJest(project, { args: ['-i'], env: { MPATROL } })).status).toBe(0);
  const frames = fs.readFileSync(path.join(project.dir, 'frames'), 'utf8').trim().split('\n');
  expect(frames).toEqual(Array(4).fill(frames[3]));
});

test('--bail stops at the first file that leaks', async () => {
  const run = await runFixture(undefined, {
    files: { 'a.test.js': LEAKS, 'b.test.js': LEAKS },
    args: ['-i', '--bail'],
  });
  expect(run.output).toMatch(/Tests: +1 failed, 1 total/);
  expect(run.status).toBe(1);
});

test.each(['babel', 'v8'])('coverage by %s holds the lines that ran, a crash notwithstanding', async (provider) => {
  const files = {
    'lib.js': 'exports.used = () => {\n  return 1;\n};\nexports.unused = () => {\n  return 2;\n};\n',
    'a.test.js': `test('uses', () => void require('./lib').used());
      test('crashes', () => void require('./faults.node').segfault());\n${LEAKS}`,
  };
  const args = ['--coverage', `--coverageProvider=${provider}`];
  const run = await runFixture(undefined, { files, args, config: { transform: undefined } });
  expect(run.test('leaks').message).toMatch(/11 bytes[^]*called from a\.test\.js:3/);
  expect(Object.keys(run.json.coverageMap).map((file) => path.basename(file))).toEqual(['lib.js']);
  expect(Object.values(run.json.coverageMap[path.join(run.dir, 'lib.js')].f)).toEqual([1, 0]);
});

describe('a timer that a test leaves running', () => {
  const files = {
    'a.test.js': "test('leaves', () => {\n  setTimeout(() => {}, 1);\n  setInterval(() => {}, 1000);\n});",
  };

  test('is shown by --detectOpenHandles', async () => {
    const run = await runFixture(undefined, { files, args: ['--detectOpenHandles'] });
    expect(run.output).toMatch(/detected the following 1 open handle[^]*Timeout[^]*a\.test\.js:3/);
    expect(run.status).toBe(0);
  });

  test('does not keep the run from ending', async () => {
    const run = await runFixture(undefined, { files });
    expect(run.output).toContain('failed to exit gracefully');
    expect(run.status).toBe(0);
  });
});

test('--detectLeaks finds nothing of ours holding the environment', async () => {
  const files = { 'a.test.js': "test('passes', () => void require('./faults.node').allocateAndFree(1));" };
  expect((await runFixture(undefined, { files, args: ['--detectLeaks'] })).json.success).toBe(true);
});

test("a --loader, such as that of Yarn's Plug'n'Play, leaves the verdicts as they are", async () => {
  const files = { 'a.test.js': "test('leaks', () => void require('./faults.node').leak(11));", 'loader.mjs': '' };
  const run = await runFixture(undefined, { files, env: { NODE_OPTIONS: '--experimental-loader ./loader.mjs' } });
  expect(run.test('leaks').message).toContain('11 bytes lost');
});

test('variables from globalSetup reach the workers, also under workerThreads', async () => {
  const files = {
    'setup.js': "module.exports = () => { process.env.TZ = 'Asia/Tokyo'; };",
    'a.test.js': "test('sees it', () => expect(new Date(0).getHours()).toBe(9));",
  };
  const run = await runFixture(undefined, { files, config: { globalSetup: './setup.js', workerThreads: true } });
  expect(run.test('sees it').status).toBe('passed');
});

test('watch mode checks each run afresh', async () => {
  const project = createProject(undefined, { files: { 'a.test.js': LEAKS } });
  const run = runJest(project, { args: ['--watchAll'] });
  try {
    expect(await printed(run.child, /Test results written/)).toContain('11 bytes');
    const again = printed(run.child, /Test results written/);
    fs.writeFileSync(path.join(project.dir, 'a.test.js'), LEAKS.replace('leak(', 'allocateAndFree('));
    expect(await again).toMatch(/Tests: +1 passed/);
  } finally {
    run.child.kill();
    await run;
  }
});
