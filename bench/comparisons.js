// What the benchmark measures. Each comparison is a list of runs, whose first is the one that the others are set against.
const fs = require('node:fs');
const path = require('node:path');
const { jestOfVersion } = require('../test/install/programs');
const { buildNative } = require('../test/support');
const { generated } = require('./generate');

/**
 * @typedef {object} Run
 * @property {string} label
 * @property {string} checker One of checkers.js.
 * @property {string} dir
 * @property {string[]} [args] For Jest.
 * @property {string} [jest] Its command, if that is another version's.
 * @property {string[]} [command] In place of Jest.
 * @property {(output: string) => string | undefined} [countTests] For that command. Nothing where it did not finish.
 * @property {number} [mostRounds] For one that takes long.
 */

const ADDONS = path.join(__dirname, 'addons');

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
const WITH_REUSE = ['plain', 'reuse', 'preset'];
const SERIAL = ['-i'];
// With a warm cache, Jest runs quick files in one process whatever `maxWorkers` is, unless this limit is set.
const PARALLEL = ['--maxWorkers=2', '--workerIdleMemoryLimit=8GB'];

const javascript = (args) => () =>
  under(WITH_REUSE, generated('javascript', Array.from({ length: 50 }, pureJavaScript)), args);

const onJest29 = (args) => () => {
  const dir = generated('javascript-29', Array.from({ length: 50 }, pureJavaScript));
  fs.symlinkSync(path.join(jestOfVersion('29.7'), 'node_modules'), path.join(dir, 'node_modules'));
  return under(WITH_REUSE, dir, args).map((run) => ({ ...run, jest: path.join(dir, 'node_modules/jest/bin/jest.js') }));
};

const slow = (checker, mostRounds) => ({ ...under([checker], ADDONS, SERIAL)[0], mostRounds });

/** The sweep's tasks, each once and then ten times. */
function duckdb() {
  const workloads = JSON.stringify(path.join(__dirname, '../test/sweep/workloads/databases.js'));
  const source = `
const name = '@duckdb/node-api';
test.each([1, 10].flatMap((times) => Object.entries(require(${workloads})[name]).map((task) => [...task, times])))(
  '%s',
  async (_, work, times) => {
    for (let time = 0; time < times; time++) await work(require(name));
  },
);`;
  return under(PAIR, generated('duckdb', [source]), [...SERIAL, '--transform={}']);
}

const tenfold = (what, count, body) => () =>
  [count, 10 * count].map((size) => ({
    label: `${size} ${what}`,
    checker: 'preset',
    dir: onAddon(`${size} ${what}`, body(size)),
    args: SERIAL,
  }));

module.exports = {
  addons: () => under([...WITH_REUSE, 'preset, no cache'], ADDONS, SERIAL),
  'addons-parallel': () => under(WITH_REUSE, ADDONS, PARALLEL),
  peers: () => under([...PAIR, 'LeakSanitizer', 'heaptrack', 'AddressSanitizer'], ADDONS, SERIAL),
  deep: () => [...under(['plain'], ADDONS, SERIAL), slow('deep', 3), slow('Valgrind', 1)],
  javascript: javascript(SERIAL),
  'javascript-parallel': javascript(PARALLEL),
  'javascript-29': onJest29(SERIAL),
  'javascript-29-parallel': onJest29(PARALLEL),
  duckdb,
  ...require('./loops'),
  ...require('./other-runners'),
  ...require('./many-addons'),
  ...require('./large-heap'),
  'more-tests': tenfold(
    'tests',
    1000,
    (n) => `for (let i = 0; i < ${n}; i++) test('t' + i, () => void addon.keep(10));`,
  ),
  'more-live': tenfold('live blocks', 5e5, (n) => `test('keep', () => void addon.keep(${n}));`),
  'more-lost': tenfold('lost blocks', 1e5, (n) => `test('lose', () => void addon.lose(${n}));`),
};
