// Checks the sweep's verdicts, for the named packages or for all. With --confirm, asks LeakSanitizer instead.
// With --level=deep, it also prints which tests could not be repeated.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { checkTitles, installSuite, runJest } = require('../support');
const { afterTheFile } = require('./bugs');
const { confirm } = require('./confirm');
const workloads = require('./workloads');

const TEST_FILE = path.join(__dirname, 'build/package.test.js');
// Open descriptors are ordinary.
const WARNING = /^ {2}! Native (?!descriptor).*(?:\n {4}.*)*/gm;
const NOT_REPEATED = /^ {2}! The deep level .*(?:\n {4}.*)*/gm;

// Each package gets a process of its own, so that one's use after free cannot change another's verdict.
async function problemsWith(name, args) {
  fs.mkdirSync(path.dirname(TEST_FILE), { recursive: true });
  fs.writeFileSync(TEST_FILE, `require('../declare-tests').declareTests('${name}');\n`);
  const run = await runJest({ dir: __dirname }, { args: [TEST_FILE, ...args] });
  const late = afterTheFile[name];
  const problems = checkTitles(run, { failsOutsideTests: late !== undefined });
  if (late && !late.test(run.output)) problems.push(`Jest did not print ${late}`);
  problems.push(...(run.output.match(WARNING) ?? []));
  const failed = run.tests.filter(({ status }) => status === 'failed');
  console.log(`${name}: ${run.tests.length} tests, ${failed.length} with findings, ${problems.length} wrong`);
  for (const notice of run.output.match(NOT_REPEATED) ?? []) console.log(notice);
  return problems.map((problem) => `${name}: ${problem}`);
}

async function sweep(names, options) {
  const mpatrol = { guardPages: options['guard-pages'], level: options.level };
  const args = [`--globals=${JSON.stringify({ mpatrol })}`];
  const problems = [];
  for (const name of names) problems.push(...(await problemsWith(name, args)));
  if (problems.length > 0) throw new Error(`\nWrong verdicts:\n\n${problems.join('\n\n')}`);
  console.log(`\nThe verdicts on ${names.length} packages are as stated.`);
}

async function main() {
  const options = {
    confirm: { type: 'boolean' },
    'guard-pages': { type: 'string', default: 'sample' },
    level: { type: 'string', default: 'standard' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : Object.keys(workloads);
  const unknown = names.find((name) => !Object.hasOwn(workloads, name));
  if (unknown) throw new Error(`The sweep has no package named "${unknown}".`);
  installSuite(__dirname);
  if (!values.confirm) return sweep(names, values);
  for (const name of names) {
    for (const task of Object.keys(workloads[name])) console.log(`${name} ${task}: ${confirm(name, task)}`);
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
