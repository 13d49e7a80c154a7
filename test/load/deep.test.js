const { checkTitles, runJest } = require('../support');
const { createLoad, withCost } = require('./run-load');

const PROLOGUE = "const [grows, reads] = [require('./grows.node'), require('./reads.node')];";
const GROWS = "test('fails: grows [growth] [300 bytes per run]', () => void grows.remember(1, 1e9));";
const READS = "test('fails: reads past a block [ILLMEM] [offset 10]', () => void reads.readBlock(10, 10, 1));";

async function expectDeepVerdicts(suite) {
  const project = createLoad({ 'a.test.js': PROLOGUE + suite }, { addons: ['deep/grows.cc', 'exact/reads.cc'] });
  const run = await withCost(() => runJest(project, { args: ['-i'], env: { MPATROL: 'deep' } }));
  expect(checkTitles(run, { noOtherWarnings: true })).toEqual([]);
  return run;
}

test('1,000 tests, of which the last two grow and read past a block', async () => {
  const run = await expectDeepVerdicts(
    `for (let i = 1; i <= 998; i++) test('passes: ' + i, () => void faults.allocateAndFree(i)); ${GROWS} ${READS}`,
  );
  expect(run.output).not.toContain('unchecked');
});

// Each needs two mappings, and the kernel gives a process 65,530 unless it is told otherwise.
test.each([
  ['blocks', 'volume.keep(2e5, 24); expect(volume.release()).toBe(2e5);'],
  ['Buffers', 'expect(volume.touch(Array.from({ length: 2e5 }, () => Buffer.alloc(100)))).toBe(2e5);'],
])('200,000 %s at once, which is more than can have guard pages', async (_, body) => {
  const run = await expectDeepVerdicts(`test('passes: has them', () => { ${body} }); ${GROWS} ${READS}`);
  expect(run.output).toMatch(/vm\.max_map_count.* in a guarded run of "passes: has them" in a\.test\.js/);
});

test('growth of one block a run, beside a million that stay', () =>
  expectDeepVerdicts(`beforeAll(() => void volume.keep(1e6, 16)); afterAll(() => void volume.release()); ${GROWS}`));

test('growth of 100 MiB a run', () =>
  expectDeepVerdicts(`test('fails: [growth] [104857600 bytes per run]', () => void volume.keep(100, 2 ** 20));`));
