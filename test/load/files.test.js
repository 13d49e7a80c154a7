const fs = require('node:fs');
const path = require('node:path');
const { checkTitles } = require('../support');
const { note, runLoad } = require('./run-load');

// Each file turns over more than the quarantine holds, in sizes and on stacks of its own, and has findings.
const suite = (index) => `
  test('passes: churns', () => {
    for (let size = 1 + ${index}; size < 2e6; size *= 1.5) {
      volume.keep(Math.min(2000, 2e6 / size), 8 + size);
      volume.release();
    }
    for (let i = 0; i < 200; i++) Buffer.alloc(5000 + ${index});
  });
  test('fails: leaks [lost]', () => void faults.leak(1 + ${index % 50}));
  test('fails: overflows [ALLOVF]', () => void faults.overflow(1 + ${index}));
  afterAll(() => {
    if (${index} % 10 === 9) gc();
    const { readdirSync, readFileSync, appendFileSync } = require('fs');
    const mappings = readFileSync('/proc/self/maps', 'latin1').split('\\n').length;
    const sample = { pid: process.pid, mib: process.memoryUsage.rss() / 2 ** 20, mappings };
    appendFileSync('samples', JSON.stringify({ ...sample, descriptors: readdirSync('/proc/self/fd').length }) + '\\n');
  });`;

test('500 test files on one worker, with flat memory', async () => {
  const suites = Array.from({ length: 500 }, (_, index) => [`${1000 + index}.test.js`, suite(index)]);
  const run = await runLoad(Object.fromEntries(suites), { nodeFlags: ['--expose-gc'] });
  expect(checkTitles(run)).toEqual([]);
  expect(run.tests).toHaveLength(1500);

  const all = fs.readFileSync(path.join(run.dir, 'samples'), 'utf8').trim().split('\n').map(JSON.parse);
  // Another worker runs the first file again, for the line of its overflow.
  const samples = all.filter(({ pid }) => pid === all[0].pid);
  const least = (field, until) => Math.min(...samples.slice(until - 50, until).map((sample) => sample[field]));
  for (const field of ['mib', 'mappings']) {
    note(`${field} by each hundredth file: ${[100, 200, 300, 400, 500].map((end) => Math.round(least(field, end)))}`);
  }
  expect([samples.length, all.length]).toEqual([500, 501]);
  expect(least('mib', 500)).toBeLessThan(1.1 * least('mib', 200));
  // The one block that each file leaks keeps its page and a guard on each side, which the kernel need not merge.
  expect(least('mappings', 500) - 3 * 300).toBeLessThan(1.1 * least('mappings', 200));
  expect(least('descriptors', 500)).toBe(least('descriptors', 200));
});
