// Each detector has correct code at size beside the fault, since a table that is full may fail either way.
const { checkTitles } = require('../support');
const { runLoad } = require('./run-load');

async function expectVerdicts(suite, options) {
  const run = await runLoad(
    { 'a.test.js': `const times = (count, make) => Array.from({ length: count }, make); ${suite}` },
    options,
  );
  expect(checkTitles(run, { noOtherWarnings: true })).toEqual([]);
  for (const { message } of run.tests) expect(Buffer.byteLength(message)).toBeLessThan(10_000);
}

test('50,000 cycles that are lost, beside 50,000 that are kept', () =>
  expectVerdicts(
    `const cycle = () => {
      const store = {};
      store.session = require('./cycles.node').openSession(store);
      return store;
    };
    test('passes: keeps them', () => void (globalThis.kept = times(5e4, cycle)));
    test('fails: drops them [cycle] [50000 strong references]', () => void times(5e4, cycle));`,
    { addons: ['cycles/cycles.cc'] },
  ));

test('the holder of a chain of a million blocks', () =>
  expectVerdicts(`test('fails: [retained] [16000000 bytes] [kept]', () => void volume.keep(1e6, 16));`, {
    config: { globals: { mpatrol: { leaks: 'strict' } } },
  }));

test('100,000 pieces of work at once that borrow Buffers', () =>
  expectVerdicts(
    `const { throughNapi } = require('./work.node');
    const [READ, HELD] = [0, 1];
    test('passes: each holds its own', async () => {
      const sums = await Promise.all(times(1e5, () => throughNapi(Buffer.alloc(90, 1), 90, READ, HELD)));
      expect(new Set(sums)).toEqual(new Set([90]));
    });
    test('fails: none does [collected Buffer of 91 bytes]', () =>
      Promise.all(times(1e5, () => throughNapi(Buffer.alloc(91, 1), 91, READ))));`,
    { addons: ['borrowing/work.cc'] },
  ));

test('a million copies of unwritten bytes', () =>
  expectVerdicts(
    `const { toString } = require('./unwritten.node');
    test('passes: all are written', () => void times(1e6, () => toString(64)));
    test('fails: some are not [UNINIT] [28 bytes] [1000000 times]', () => void times(1e6, () => toString(36)));`,
    { addons: ['unwritten/unwritten.cc'] },
  ));

test('a million calls of sprintf', () =>
  expectVerdicts(
    `const { intoBlock } = require('./printing.node');
    test('passes: they fit', () => void times(1e6, () => intoBlock(4)));
    test('fails: they do not [STROVF] [1000000 times]', () => void times(1e6, () => intoBlock(5)));`,
    { addons: ['misuse/printing.cc'] },
  ));

test('20,000 objects with memory that V8 is not told of', () =>
  expectVerdicts(
    `const images = require('./images.node');
    test('passes: they declare it', () => void times(2e4, () => void images.declaredImage(65536, 65536)));
    test('warns: they do not [20000 objects] [not told]', () => void times(2e4, () => void images.hiddenImage(65536)));`,
    { addons: ['unreported/images.cc'] },
  ));

test('2,000 threads that are never joined', () =>
  expectVerdicts(
    `test('passes: they are joined', () => void times(2000, () => volume.runThread(1)));
    test('fails: they are not [2000 threads lost]', () => void times(2000, () => volume.runThread(0)));`,
  ));
