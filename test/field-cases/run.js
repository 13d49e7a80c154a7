// Checks the verdict that each title states: serially, in parallel, in random order, and at the deep level.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { checkTitles, installSuite, runJest } = require('../support');

const STANDARD_ONLY = '--testPathIgnorePatterns=node_modules|deep.test.js';

const MODES = {
  serial: ['-i', STANDARD_ONLY],
  parallel: ['--maxWorkers=2', STANDARD_ONLY],
  randomized: ['--randomize', STANDARD_ONLY],
  deep: ['--testMatch=**/*.deep.test.js', '--globals={"mpatrol":{"level":"deep"}}'],
};

/** Three packages do not compile for Node 26 as they are. Neither change touches what their cases are about. */
function adaptToNode26(modules) {
  if (parseInt(process.versions.node) < 26) return;
  const replace = (file, before, after) => {
    const text = fs.readFileSync(path.join(modules, file), 'utf8');
    fs.writeFileSync(path.join(modules, file), text.replace(before, after));
  };
  for (const name of ['ffi-napi', 'ref-napi']) {
    replace(`@2060.io/${name}/binding.gyp`, "'target_name':", "'cflags_cc': ['-std=gnu++17'], $&");
  }
  replace('node-lmdb/src/misc.cpp', /->Write\((.*), d\)/, '->WriteV2($1, 0, l - 1, d)');
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { runs: { type: 'string', default: '1' } },
    allowPositionals: true,
  });
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error(`--runs needs a positive whole number, not "${values.runs}"`);
  installSuite(__dirname, adaptToNode26);

  const testFiles = fs.readdirSync(__dirname).filter((name) => name.endsWith('.test.js'));
  const project = { dir: __dirname, sources: testFiles.map((name) => path.join(__dirname, name)) };
  const tally = { passed: 0, failed: 0 };
  for (let round = 1; round <= Number(values.runs); round++) {
    for (const [mode, args] of Object.entries(MODES)) {
      const run = await runJest(project, { args: [...positionals, ...args, '--passWithNoTests'] });
      if (positionals.length > 0 && run.json?.numTotalTestSuites === 0) continue;
      const problems = checkTitles(run, { noOtherWarnings: true });
      const seed = /^Seed: +(\S+)/m.exec(run.output)?.[1];
      console.log(
        `Run ${round}, ${mode}${seed ? ` (seed ${seed})` : ''}: ${run.tests.length} tests, ${problems.length} wrong`,
      );
      for (const problem of problems) console.log(`\n${problem}\n`);
      tally[problems.length === 0 ? 'passed' : 'failed']++;
    }
  }
  console.log(`runs: ${tally.passed} passed, ${tally.failed} failed`);
  process.exitCode = tally.failed === 0 && tally.passed > 0 ? 0 : 1;
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
