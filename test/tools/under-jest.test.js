const fs = require('node:fs');
const path = require('node:path');
const { runFixture } = require('../support');
const { printed } = require('./run-command');

const TEST_FILE = `const addon = require('./faults.node');
test('allocates', () => {
  addon.allocateAndFree(10);
  addon.keep(77);
});`;

test('a worker that gets SIGTERM leaves its profile', async () => {
  const ending = "test('ends', () => new Promise(() => process.kill(process.pid)));";
  const run = await runFixture(undefined, {
    files: { 'one.test.js': `${TEST_FILE}\n${ending}` },
    config: { globals: { mpatrol: { core: 'PROF', reportDir: '<rootDir>/out' } } },
  });
  expect(run).toMatchObject({ status: 1, output: expect.stringContaining('SIGTERM') });
  const cwd = path.join(run.dir, 'out');
  const profiles = fs.readdirSync(cwd).filter((name) => name.endsWith('.out'));
  // The second worker runs the file again without the test that ended the first.
  const totals = expect.stringMatching(/^Allocated 87 bytes/);
  expect(profiles.map((name) => printed('mprof', [name], { cwd })[0])).toEqual([totals, totals]);
});

test('each worker writes a profile, a trace and a log of its owned blocks into reportDir', async () => {
  const run = await runFixture(undefined, {
    files: { 'one.test.js': TEST_FILE, 'two.test.js': TEST_FILE },
    config: { globals: { mpatrol: { core: 'PROF TRACE LOGALL', reportDir: '<rootDir>/out/heap' } } },
    args: ['--maxWorkers=2'],
  });
  expect(run).toMatchObject({ status: 0 });
  const cwd = path.join(run.dir, 'out/heap');
  const workers = [...new Set(fs.readdirSync(cwd).map((name) => path.parse(name).name))];
  expect(workers).toEqual([expect.stringMatching(/^\d+\.node$/), expect.stringMatching(/^\d+\.node$/)]);

  const allocated = workers.map((worker) => {
    const [totals] = printed('mprof', [`${worker}.out`], { cwd });
    const [, bytes, blocks] = /unfreed (\d+) bytes in (\d+)/.exec(totals);
    expect(printed('mptrace', ['-s', `${worker}.trace`], { cwd })).toContain(`unfreed: ${blocks} (${bytes} bytes)`);
    expect(printed('mleak', [`${worker}.log`], { cwd })[0]).toBe(`unfreed allocations: ${blocks} (${bytes} bytes)`);
    return Number(/^Allocated (\d+)/.exec(totals)[1]);
  });
  expect(allocated[0] + allocated[1]).toBe(2 * (10 + 77));
});
