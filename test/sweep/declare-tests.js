const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const bugs = require('./bugs');
const workloads = require('./workloads');

const REPEATS = 10;

function declare(name, task, title, body) {
  const claims = bugs[name]?.[task];
  test(claims ? `fails: ${title} ${claims}` : `passes: ${title}`, body);
}

/** Declares one package's tests: each task once, and then each repeated. The first test loads the package. */
exports.declareTests = (name) => {
  for (const times of [1, REPEATS]) {
    for (const [task, work] of Object.entries(workloads[name])) {
      // A bad read shows only in a sampled block, and those are the first of their site.
      if (times > 1 && bugs[name]?.[task]?.includes('ILLMEM')) continue;
      declare(name, task, times === 1 ? task : `${task}, ${times} times`, async () => {
        for (let i = 0; i < times; i++) await work(require(name));
      });
    }
  }
};

/** Declares each task once, in a worker thread of its own, which loads the package and unloads it as it ends. */
exports.declareTestsInWorkers = (name) => {
  for (const task of Object.keys(workloads[name])) {
    declare(name, task, task, async () => {
      const worker = new Worker(require.resolve('./worker'), { workerData: { name, task } });
      expect(await once(worker, 'exit')).toEqual([0]);
    });
  }
};
