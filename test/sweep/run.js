// Checks the sweep's verdicts, for the named packages or for all. With --confirm, asks LeakSanitizer instead.
const { parseArgs } = require('node:util');
const { checkTitles, installSuite, runJest } = require('../support');
const { confirm } = require('./confirm');
const workloads = require('./workloads');

async function sweep(names) {
  const run = await runJest({ dir: __dirname }, { args: ['-i', `--testNamePattern=^(${names.join('|')}) `] });
  const tests = run.tests.filter(({ ancestorTitles }) => names.includes(ancestorTitles[0]));
  for (const { fullName, status } of tests) console.log(`${status.padEnd(7)}${fullName}`);
  const problems = checkTitles({ ...run, tests });
  if (problems.length > 0) throw new Error(`\nWrong verdicts:\n\n${problems.join('\n\n')}`);
  console.log(`\nAll ${tests.length} verdicts on ${names.length} packages are as stated.`);
}

async function main() {
  const { values, positionals } = parseArgs({ options: { confirm: { type: 'boolean' } }, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : Object.keys(workloads);
  const unknown = names.find((name) => !Object.hasOwn(workloads, name));
  if (unknown) throw new Error(`The sweep has no package named "${unknown}".`);
  installSuite(__dirname);
  if (!values.confirm) return sweep(names);
  for (const name of names) console.log(`${name}: ${confirm(name)}`);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
