// One explicit check in a test that holds 1 GB of small JavaScript objects, against one full collection of that heap.
const path = require('node:path');
const { buildNative } = require('../test/support');
const { generated, timed } = require('./generate');

const source = (check) => `
const v8 = require('node:v8');
const addon = require(${JSON.stringify(buildNative(path.join(__dirname, 'small.cc')))});
v8.setFlagsFromString('--expose-gc');
const gc = require('node:vm').runInNewContext('gc');
const held = [];

test('beside a large heap', async () => {
  while (v8.getHeapStatistics().used_heap_size < 1e9) {
    held.push(Array.from({ length: 10_000 }, (_, index) => ({ index, half: index + 0.5, pair: [index, held] })));
  }
  gc();
  ${timed(check)}
});`;

const TIMED = {
  'gc()': 'gc()',
  'expectNoLeaks, all freed': 'expectNoLeaks(() => addon.work())',
  'expectNoLeaks, a dropped wrapper': 'expectNoLeaks(() => addon.wrap())',
  'expectNoLeaks, a cache': 'expectNoLeaks(() => addon.remember())',
  'expectNoLeaks, both': 'expectNoLeaks(() => [addon.wrap(), addon.remember()])',
  'expectNoLeaks, a kept wrapper': 'expectNoLeaks(() => held.push(addon.wrap()))',
  'expectNoLeaks, a kept wrapper with a listener': 'expectNoLeaks(() => held.push(addon.listen(() => {})))',
  'expectNoLeaks, a kept address': 'expectNoLeaks(() => held.push(addon.address()))',
  'expectNoLeaks, 10 runs': 'expectNoLeaks(() => addon.wrap(), { runs: 10 })',
  toLeak: 'expect(() => addon.lose()).toLeak()',
  'not.toCorruptHeap': 'expect(() => addon.wrap()).not.toCorruptHeap()',
};

module.exports = {
  'large-heap': () =>
    Object.entries(TIMED).map(([label, check], index) => ({
      label,
      checker: 'preset',
      dir: generated(`large-heap-${index}`, [source(check)]),
      args: ['-i'],
    })),
};
