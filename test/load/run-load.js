const fs = require('node:fs');
const path = require('node:path');
const { createProject, runJest } = require('../support');
const { cpuSecondsOfChildren } = require('../support/children-cpu');

const fixture = (name) => path.join(__dirname, 'fixtures', name);
const VERDICT_FIXTURES = path.join(__dirname, '../e2e/verdicts/fixtures');

const PROLOGUE = ['faults', 'threads', 'volume'].map((name) => `const ${name} = require('./${name}.node');`).join('');

/** Prints a measurement under the name of the running test. It is never a reason to fail. */
function note(figure) {
  process.stderr.write(`  ${expect.getState().currentTestName}: ${figure}\n`);
}

/** Makes a project of test files, given by name and source, in which the addons `faults`, `threads` and `volume` are loaded. */
function createLoad(suites, { config, files, addons = [] } = {}) {
  return createProject(undefined, {
    addons: [
      'faults.cc',
      fixture('threads.cc'),
      fixture('volume.cc'),
      ...addons.map((name) => path.join(VERDICT_FIXTURES, name)),
    ],
    files: {
      ...Object.fromEntries(Object.entries(suites).map(([name, source]) => [name, PROLOGUE + source])),
      ...Object.fromEntries(['by-name.js', 'cost.js'].map((name) => [name, fs.readFileSync(fixture(name), 'utf8')])),
      ...files,
    },
    config: { testTimeout: 600_000, testEnvironment: './cost.js', testSequencer: './by-name.js', ...config },
  });
}

/** For a run of several processes. */
async function withCost(start) {
  const before = cpuSecondsOfChildren();
  const run = await start();
  note(`all its processes took ${(cpuSecondsOfChildren() - before).toFixed(1)} s of CPU`);
  return run;
}

async function runLoad(suites, options) {
  const run = await runJest(createLoad(suites, options), { args: ['-i'], ...options });
  const costFile = path.join(run.dir, 'cost.json');
  if (fs.existsSync(costFile)) {
    const { seconds, peakMiB } = JSON.parse(fs.readFileSync(costFile, 'utf8'));
    note(`the worker took ${seconds.toFixed(1)} s of CPU and ${Math.round(peakMiB)} MiB`);
  }
  return run;
}

module.exports = { createLoad, note, runLoad, withCost };
