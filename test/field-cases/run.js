// Checks the verdict that each title states: serially, in parallel, and in random order.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { checkTitles, installSuite, runJest } = require('../support');

const MODES = {
  serial: ['-i'],
  parallel: ['--maxWorkers=2'],
  randomized: ['--randomize'],
};

async function main() {
  const { values, positionals } = parseArgs({
    options: { runs: { type: 'string', default: '1' } },
    allowPositionals: true,
  });
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error(`--runs needs a positive whole number, not "${values.runs}"`);
  installSuite(__dirname);

  const testFiles = fs.readdirSync(__dirname).filter((name) => name.endsWith('.test.js'));
  const project = { dir: __dirname, sources: testFiles.map((name) => path.join(__dirname, name)) };
  const tally = { passed: 0, failed: 0 };
  for (let round = 1; round <= Number(values.runs); round++) {
    for (const [mode, args] of Object.entries(MODES)) {
      const run = await runJest(project, { args: [...args, ...positionals] });
      const problems = checkTitles(run);
      const seed = /^Seed: +(\S+)/m.exec(run.output)?.[1];
      console.log(
        `Run ${round}, ${mode}${seed ? ` (seed ${seed})` : ''}: ${run.tests.length} tests, ${problems.length} wrong`,
      );
      for (const problem of problems) console.log(`\n${problem}\n`);
      tally[problems.length === 0 ? 'passed' : 'failed']++;
    }
  }
  console.log(`runs: ${tally.passed} passed, ${tally.failed} failed`);
  process.exitCode = tally.failed === 0 ? 0 : 1;
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
