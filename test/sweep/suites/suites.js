// The suites, with their confirmed findings. docs/sweep.md gives the evidence.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { CHECKOUT } = require('../../support/build-native');

// Mocha, tape and AVA are of the versions that the packages ask for. These are the checkout's own.
const latest = (command) => path.join(CHECKOUT, 'node_modules/.bin', command);

const MOCHA = ['mocha', '--expose-gc', '--reporter=tap'];
const PARALLEL_MOCHA = [latest('mocha'), '--parallel', '--jobs=2', ...MOCHA.slice(1)];

const refNapi = [
  { is: /^lost napi_create_reference .*WriteObject/, count: 4 },
  { is: /^lost operator new .*ObjectInfo/, count: 6 },
];
const weakNapi = [{ is: /^lost operator new .*ObjectInfo/, count: 28 }];

/**
 * Each `command` runs in a copy of the package, after `prepare`, and prints TAP if it can. Each finding of a run must be
 * one of `findings`, which `count` the blocks, handles or crashes of the standard level.
 */
module.exports = [
  {
    name: 'classic-level',
    runner: 'tape',
    command: ['tape', 'suite.js'],
    prepare: (dir) => fs.copyFileSync(path.join(__dirname, 'classic-level.js'), path.join(dir, 'suite.js')),
    findings: [
      { is: /^lost operator new .*NewBloomFilterPolicy/, count: 457 },
      { is: /^lost operator new .*NewLRUCache/, count: 1 },
      { is: /^lost operator new\[\] /, count: 43 },
      { is: /^retained f?open /, count: 2036 },
    ],
  },
  {
    name: 'ffi-napi',
    runner: 'Mocha',
    command: MOCHA,
    prepare(dir) {
      const args = ['rebuild', '--directory=test', `--nodedir=${path.resolve(process.execPath, '../..')}`];
      execFileSync(latest('node-gyp'), args, { cwd: dir, stdio: 'pipe' });
    },
    findings: [
      { is: /^crash .*ffi_call_unix64/, count: 17 },
      { is: /^lost pthread_create .*CallCbFromThread/, count: 2 },
    ],
  },
  {
    name: 'iconv',
    runner: 'a script',
    command: ['node', 'test/run-tests.js'],
    prepare: (dir) => fs.mkdirSync(path.join(dir, 'test/tmp')),
  },
  { name: 'ref-napi', runner: 'Mocha', command: MOCHA, findings: refNapi },
  { name: 'ref-napi', runner: 'Mocha --parallel', command: PARALLEL_MOCHA, findings: refNapi },
  {
    name: 'ref-napi',
    runner: 'Vitest',
    // Two tests call Mocha's `done`, which throws here once they have passed.
    command: [latest('vitest'), 'run', '--reporter=tap-flat', '--dangerouslyIgnoreUnhandledErrors'],
    prepare(dir) {
      const test = { globals: true, include: ['test/*.js'], execArgv: ['--expose-gc'] };
      fs.writeFileSync(path.join(dir, 'vitest.config.mjs'), `export default ${JSON.stringify({ test })};\n`);
    },
    findings: refNapi,
  },
  { name: 'snappy', runner: 'AVA', command: ['ava', '--tap', 'test.js'] },
  {
    name: 'sodium-native',
    runner: 'tape',
    command: ['tape', 'test/*.js'],
    findings: [{ is: /^crash /, count: 2 }],
  },
  { name: 'sse4_crc32', runner: 'Mocha', command: [latest('mocha'), '--reporter=tap', 'test/index.test.js'] },
  {
    name: 'tree-sitter-json',
    runner: 'node:test',
    command: ['node', '--test', '--test-reporter=tap', 'bindings/node/binding_test.js'],
  },
  { name: 'weak-napi', runner: 'Mocha', command: MOCHA, findings: weakNapi },
  { name: 'weak-napi', runner: 'Mocha --parallel', command: PARALLEL_MOCHA, findings: weakNapi },
];
