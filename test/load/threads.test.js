const { checkTitles } = require('../support');
const { runLoad } = require('./run-load');

test("64 threads that allocate and free each other's blocks during scans", async () => {
  const run = await runLoad({
    'a.test.js': `
      test('passes: starts them', () => void threads.start(64));
      test('passes: 10 scans find nothing lost', async () => {
        for (let scan = 0; scan < 10; scan++) await expectNoLeaks();
      });
      test('passes: 5 scans find just what is lost', async () => {
        for (let bytes = 1001; bytes <= 1005; bytes++) await expect(() => faults.leak(bytes)).toLeak({ bytes, blocks: 1 });
      });
      test('fails: the scan at the end finds a leak [1011 bytes]', () => void faults.leak(1011));
      test('fails: misuse beside them [PRVFRD] [1012 bytes]', () => void faults.doubleFree(1012));`,
    'b.test.js': "test('passes: they did work', () => expect(threads.stop()).toBeGreaterThan(10_000));",
  });
  expect(checkTitles(run)).toEqual([]);
  expect(run.output).not.toContain('could not be stopped');
});

test('fork from a threaded process', async () => {
  const run = await runLoad({
    'a.test.js': `
      beforeAll(() => void threads.start(4));
      afterAll(() => void threads.stop());
      test('passes: 100 children allocate, start threads and end', () => expect(threads.forkChildren(100)).toBe(100));
      test('passes: a child that aborts is not the worker', () => expect(threads.forkCrashingChild()).toBe(6));
      test('passes: child_process', () => {
        for (let i = 0; i < 20; i++) expect(require('child_process').execSync('echo hi').toString()).toBe('hi\\n');
      });
      test('fails: the parent is still checked [15 bytes]', () => void faults.leak(15));`,
  });
  expect(checkTitles(run)).toEqual([]);
});
