// Usage: node --expose-gc repeat.js PACKAGE TIMES. Repeats one workload outside Jest, for another checker to watch.
const { setTimeout } = require('node:timers/promises');
const workloads = require('./workloads');

async function main(name, times) {
  for (let i = 0; i < times; i++) await workloads[name](require(name));
  for (let round = 0; round < 5; round++) {
    global.gc();
    await setTimeout(10);
  }
}

main(process.argv[2], Number(process.argv[3]));
