// An addon's allocation loops, under the preset and under LeakSanitizer.
const path = require('node:path');
const { buildNative } = require('../test/support');
const { generated, timed } = require('./generate');

const STEPS = 10e6;

const THREADS = { caller: 0, '1-thread': 1, '4-threads': 4 };
const SIZES = { 'one-size': [64, 64], random: [16, 520] };
// LeakSanitizer follows frame pointers, so without them it takes hardly any stack.
const BUILDS = { '': [], '-no-fp': ['-fomit-frame-pointer'] };

function loop(name, { method = 'mallocLoop', sizes, threads, flags = [] }) {
  const comparison = () => {
    const addon = buildNative(path.join(__dirname, 'blocks.cc'), { flags });
    const call = `addon.${method}(${[...sizes, threads, STEPS].join(', ')})`;
    const dir = generated(name, [
      `const addon = require(${JSON.stringify(addon)});\ntest('loop', async () => ${timed(call)});\n`,
    ]);
    return ['LeakSanitizer', 'preset'].map((checker) => ({ label: checker, checker, dir, args: ['-i'] }));
  };
  return [name, comparison];
}

const everyCombination = Object.entries(THREADS).flatMap(([who, threads]) =>
  Object.entries(SIZES).flatMap(([what, sizes]) =>
    Object.entries(BUILDS).map(([how, flags]) => loop(`loop-${who}-${what}${how}`, { sizes, threads, flags })),
  ),
);

module.exports = Object.fromEntries([
  ...everyCombination,
  loop('loop-handed-over', { method: 'handOverLoop', sizes: SIZES.random, threads: 1 }),
]);
