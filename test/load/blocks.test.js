const { checkTitles } = require('../support');
const { note, runLoad } = require('./run-load');

const GIB = 2 ** 30;

test('10 million live blocks', async () => {
  const run = await runLoad({
    'a.test.js': `
      test('passes: keeps them', () => {
        volume.keep(1e7, 16);
        expect(require('jest-mpatrol').mpatrol.stats()).toMatchObject({ blocks: 1e7, bytes: 16e7 });
      });
      test('fails: loses one more [11 bytes] [in 1 block]', () => void faults.leak(11));
      test('fails: overflows one more [ALLOVF] [12 bytes]', () => void faults.overflow(12));
      test('passes: an explicit check', () => expectNoLeaks(() => faults.allocateAndFree(13)));`,
  });
  expect(checkTitles(run)).toEqual([]);
});

test('damage among 10 million live blocks names a range of tests', async () => {
  const run = await runLoad({
    'a.test.js': `
      test('keeps', () => void volume.keep(1e7, 16));
      test('before', () => {});
      test('damages', () => void volume.overflowNewestKept(16));
      test('after', () => {});`,
  });
  expect(run.file('a.test.js').message).toMatch(/ALLOVF[^]*between the start of .*"before" and the end of .*"after"/);
  expect(run.status).toBe(1);
});

test('a block of 4 GiB', async () => {
  const size = 4 * GIB;
  const run = await runLoad({
    'a.test.js': `
      test('passes: uses it', () => expect(volume.useAndDouble(${size})).toBe('intact'));
      test('passes: keeps a pointer at its end', () => void volume.keepBehindLargeBlock(${size}));
      test('fails: loses it [${size} bytes]', () => void volume.leak(1, ${size}));
      test('passes: keeps a multiple of 4 GiB in a block', () => void (globalThis.cage = volume.keepCage()));
      test('fails: overflows it [ALLOVF] [${size} bytes] [@overflow]', () => void faults.overflow(${size}));
      test('fails: writes to it once freed [FRDCOR] [${size} bytes]', () => void faults.writeAfterFree(${size}));
      test('passes: asks for more than there is', () => expect(volume.useAndDouble(2 ** 60)).toBe('no memory'));`,
  });
  expect(checkTitles(run)).toEqual([]);
});

test("V8's small integers, which read as multiples of 4 GiB, hide no block that is larger", async () => {
  const size = 5 * GIB;
  const run = await runLoad({
    'a.test.js': `
      globalThis.integers = Array.from({ length: 2 ** 16 }, (_, index) => index);
      test('fails: loses one [${size} bytes]', () => void volume.leak(1, ${size}));
      test('passes: a global keeps one by such an address', () => void volume.keepByMultiple(${size}));
      test('passes: a BigInt keeps one by another', () => void (globalThis.address = volume.giveNearMultiple(${size})));`,
  });
  expect(checkTitles(run)).toEqual([]);
});

test.each([
  ['from one call', 'volume.leak(1e6, 10)', '[10000000 bytes] [1000000 blocks of 10 bytes] [volume.cc]'],
  ['from a million calls', 'for (let i = 0; i < 1e6; i++) volume.leak(1, 1 + (i % 2))', '[1500000 bytes]'],
  ['in one chain', 'volume.leakChain(1e6, 16)', '[@chain] [999999 blocks]'],
  ['from a million stacks', 'volume.leakFromManyStacks(1e6)', '[more that end in the same calls]'],
])('a million leaked blocks %s, in a message under 10 kB', async (_, body, claims) => {
  const run = await runLoad(
    { 'a.test.js': `test('fails: ${claims}', () => { ${body}; });` },
    { config: { globals: { mpatrol: { reports: ['json', 'html'] } } } },
  );
  expect(checkTitles(run)).toEqual([]);
  const printed = Buffer.byteLength(run.file('a.test.js').message);
  note(`the message has ${printed} bytes, and Jest printed ${Buffer.byteLength(run.output)}`);
  expect(printed).toBeLessThan(10_000);
  expect(Buffer.byteLength(run.output)).toBeLessThan(20_000);
});

test.each([
  ['double frees', 'volume.freeTwice(1e6)', '[PRVFRD] [@freeTwice] [1000000 times]'],
  ['double frees in a million calls', 'for (let i = 0; i < 1e6; i++) volume.freeTwice(1)', '[1000000 times]'],
  ['overflows', 'volume.overflow(1e6)', '[ALLOVF]'],
  ['writes after free', 'volume.writeAfterFree(1e6)', '[FRDCOR]'],
  ['overlong memsets', 'volume.fillTooFar(1e6)', '[RNGOVF] [1000000 times]'],
  ['double frees from a million stacks', 'volume.freeTwiceFromManyStacks(1e6)', '[PRVFRD] [not shown here]'],
])('a million %s in one test', async (_, body, claims) => {
  const run = await runLoad({
    'a.test.js': `
      test('fails: ${claims}', () => { ${body}; });
      test('passes: comes next', () => void faults.allocateAndFree(1));
      test('fails: still gets its verdict [ALLOVF] [14 bytes]', () => void faults.overflow(14));`,
  });
  expect(checkTitles(run)).toEqual([]);
  expect(Buffer.byteLength(run.tests[0].message)).toBeLessThan(10_000);
});
