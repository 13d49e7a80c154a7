// Checks what toSurviveAllocationFailure finds in real addons. docs/sweep.md has the table.
const { checkTitles, installSuite, runJest } = require('../support');

async function main() {
  installSuite(__dirname);
  const run = await runJest({ dir: __dirname }, { args: ['-i', '--testMatch=**/failure-sweeps.cases.js'] });
  console.log(run.output);
  const problems = checkTitles(run);
  if (problems.length > 0) throw new Error(`Wrong verdicts:\n\n${problems.join('\n\n')}`);
  console.log(`All ${run.tests.length} verdicts are as stated.`);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
