const assert = require('node:assert');
const fs = require('node:fs');
const { parseArguments, readProject } = require('../../../dist/cli/run-flags');
const { UsageError } = require('../../../dist/tools/input');

const MOST_WORDS = 2000;

exports.words = ['\n--', '\n--no-', ...Object.keys(require('../../../dist/options/read-options').OPTION_TABLE)];

exports.seeds = () =>
  [
    '--level deep --repeat=3 --no-pinpoint --children false --every 1.5m -- mocha --level -x',
    '--reports json,html --reports=sarif --report-dir <rootDir>/out --suppressions a --suppressions b node a.js',
    '--baseline-tolerance off --core LIMIT=0x100 --leaks=strict --every=250ms --baseline=known.json tape',
  ].map((line) => line.replaceAll(' ', '\n'));

function read(words) {
  const { flags, command } = parseArguments(words);
  return { flags, command, ...readProject(flags) };
}

exports.check = (file) => {
  const words = fs.readFileSync(file, 'utf8').replaceAll('\0', '').split('\n', MOST_WORDS);
  let first;
  try {
    first = read(words);
  } catch (error) {
    if (error instanceof UsageError || error.message.startsWith('The option "')) return false;
    throw error;
  }
  const { flags, command, everyMs = 100 } = first;
  assert.deepStrictEqual(command, words.slice(words.length - command.length));
  assert.ok(everyMs >= 100 && everyMs < 2 ** 31);
  const spelled = Object.entries(flags).flatMap(([name, value]) =>
    (name === 'suppressions' ? value : [value]).map((each) => `--${name}=${Object.is(each, -0) ? '-0' : each}`),
  );
  assert.deepStrictEqual(read([...spelled, '--', ...command]), first);
  return true;
};
