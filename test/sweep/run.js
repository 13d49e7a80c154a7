// Checks the sweep's verdicts, for the named packages or for all. With --confirm, asks LeakSanitizer instead.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { checkTitles, installSuite, runJest } = require('../support');
const { confirm } = require('./confirm');
const workloads = require('./workloads');

const TEST_FILES = path.join(__dirname, 'build');

// Leaks are judged file by file, so each package gets a file of its own, as it would in a user's suite.
function writeTestFiles(names, declare) {
  fs.rmSync(TEST_FILES, { recursive: true, force: true });
  fs.mkdirSync(TEST_FILES);
  for (const name of names) {
    const file = path.join(TEST_FILES, `${name.replace('/', '+')}.test.js`);
    fs.writeFileSync(file, `require('../declare-tests').${declare}('${name}');\n`);
  }
}

async function sweep(names, args) {
  const running = runJest({ dir: __dirname }, { args: ['-i', ...args] });
  running.child.stderr.on('data', (text) => text.match(/^(PASS|FAIL) .*/gm)?.forEach((line) => console.log(line)));
  const run = await running;
  const problems = checkTitles(run);
  if (problems.length > 0) throw new Error(`\nWrong verdicts:\n\n${problems.join('\n\n')}`);
  console.log(`\nAll ${run.tests.length} verdicts on ${names.length} packages are as stated.`);
}

async function main() {
  const options = {
    confirm: { type: 'boolean' },
    'in-workers': { type: 'boolean' },
    randomize: { type: 'boolean' },
    'guard-pages': { type: 'string', default: 'sample' },
  };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : Object.keys(workloads);
  const unknown = names.find((name) => !Object.hasOwn(workloads, name));
  if (unknown) throw new Error(`The sweep has no package named "${unknown}".`);
  installSuite(__dirname);
  writeTestFiles(names, values['in-workers'] ? 'declareTestsInWorkers' : 'declareTests');
  const globals = `--globals=${JSON.stringify({ mpatrol: { guardPages: values['guard-pages'] } })}`;
  if (!values.confirm) return sweep(names, values.randomize ? [globals, '--randomize'] : [globals]);
  for (const name of names) {
    for (const task of Object.keys(workloads[name])) console.log(`${name} ${task}: ${confirm(name, task)}`);
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
