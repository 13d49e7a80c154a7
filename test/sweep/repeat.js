// Usage: node --expose-gc repeat.js PACKAGE TASK TIMES. Repeats one task outside Jest, for another checker to watch.
const { setTimeout } = require('node:timers/promises');
const workloads = require('./workloads');

async function main(name, task, times) {
  for (let i = 0; i < times; i++) await workloads[name][task](require(name));
  for (let round = 0; round < 5; round++) {
    global.gc?.();
    await setTimeout(10);
  }
}

main(process.argv[2], process.argv[3], Number(process.argv[4]));
