// What the benchmark measures. Each comparison is a list of runs, whose first is the one that the others are set against.
const fs = require('node:fs');
const path = require('node:path');
const { buildNative } = require('../test/support');

const ADDONS = path.join(__dirname, 'addons');

/** Writes a project, one test file for each source. */
function generated(name, sources) {
  const dir = path.join(__dirname, 'build', name);
  fs.rmSync(dir, { recursive: true, force: true });
  fs.mkdirSync(dir, { recursive: true });
  sources.forEach((source, index) => fs.writeFileSync(path.join(dir, `file-${index}.test.js`), source));
  return dir;
}

function onAddon(name, body) {
  const addon = JSON.stringify(buildNative(path.join(__dirname, 'blocks.cc')));
  return generated(name, [`const addon = require(${addon});\n${body}\n`]);
}

const pureJavaScript = (_, file) => `
test.each([...Array(10).keys()])('sorts, round %i', (round) => {
  const words = Array.from({ length: 200 }, (_, index) => String((index * 7919 + round + ${file}) % 1000));
  expect(JSON.parse(JSON.stringify(words.toSorted()))).toEqual(words.sort());
});`;

const under = (checkers, dir, args) => checkers.map((checker) => ({ label: checker, checker, dir, args }));
const PAIR = ['plain', 'preset'];
const SERIAL = ['-i'];
// With a warm cache, Jest runs quick files in one process whatever `maxWorkers` is, unless this limit is set.
const PARALLEL = ['--maxWorkers=2', '--workerIdleMemoryLimit=8GB'];

const javascript = (args) => () =>
  under(PAIR, generated('javascript', Array.from({ length: 50 }, pureJavaScript)), args);

const [ONE_SIZE, MIXED_SIZES] = [0, 1];
const loop = (sizes, threads) => () =>
  under(
    [...PAIR, 'LeakSanitizer'],
    onAddon(`loop-${sizes}-${threads}`, `test('loop', () => void addon.loop(${sizes}, ${threads}, 50e6));`),
    SERIAL,
  );

const tenfold = (what, count, body) => () =>
  [count, 10 * count].map((size) => ({
    label: `${size} ${what}`,
    checker: 'preset',
    dir: onAddon(`${size} ${what}`, body(size)),
    args: SERIAL,
  }));

module.exports = {
  addons: () => under(PAIR, ADDONS, SERIAL),
  'addons-parallel': () => under(PAIR, ADDONS, PARALLEL),
  peers: () => under([...PAIR, 'LeakSanitizer', 'heaptrack', 'AddressSanitizer'], ADDONS, SERIAL),
  valgrind: () =>
    under(['plain', 'Valgrind'], ADDONS, SERIAL).map((run) => ({ ...run, once: run.checker !== 'plain' })),
  javascript: javascript(SERIAL),
  'javascript-parallel': javascript(PARALLEL),
  'loop-1-thread': loop(ONE_SIZE, 1),
  'loop-4-threads': loop(ONE_SIZE, 4),
  'mixed-1-thread': loop(MIXED_SIZES, 1),
  'mixed-4-threads': loop(MIXED_SIZES, 4),
  'more-tests': tenfold(
    'tests',
    1000,
    (n) => `for (let i = 0; i < ${n}; i++) test('t' + i, () => void addon.keep(10));`,
  ),
  'more-live': tenfold('live blocks', 5e5, (n) => `test('keep', () => void addon.keep(${n}));`),
  'more-lost': tenfold('lost blocks', 1e5, (n) => `test('lose', () => void addon.lose(${n}));`),
};
