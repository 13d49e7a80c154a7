// Usage: node --expose-gc repeat.js PACKAGE TASK TIMES. Repeats one task outside Jest, for another checker to watch.
const { createHook } = require('node:async_hooks');
const { setTimeout } = require('node:timers/promises');
const workloads = require('./workloads');

// Node links to every thread-safe function and async work, so LeakSanitizer cannot tell that one is lost.
const resources = new Set();
createHook({
  init: (id, type) => type !== 'PROMISE' && resources.add(id),
  destroy: (id) => resources.delete(id),
}).enable();

async function main(name, task, times) {
  for (let i = 0; i < times; i++) await workloads[name][task](require(name));
  for (let round = 0; round < 5; round++) {
    global.gc();
    await setTimeout(10);
  }
  console.log(String(resources.size));
}

main(process.argv[2], process.argv[3], Number(process.argv[4]));
