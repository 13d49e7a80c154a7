// Usage: run.js [--runs N] [comparison...]. Prints a Markdown table of medians over interleaved runs.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs, stripVTControlCharacters } = require('node:util');
const { installSuite } = require('../test/support');
const CHECKERS = require('./checkers');
const COMPARISONS = require('./comparisons');
const { readTimed } = require('./generate');
const { measure } = require('./measure');

const JEST = require.resolve('jest/bin/jest');

const COLUMNS = [
  'Comparison',
  'Run',
  'Tests',
  'Seconds',
  'Against reuse',
  'Timed part',
  'CPU seconds',
  'Memory, MiB',
  'Sum of RSS',
];

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);

function countJestTests(output) {
  const [, failed, total] = /^Tests: +(?:(\d+) failed, )?(?:.* )?([1-9]\d*) total$/m.exec(output) ?? [];
  return failed === undefined ? total : `${total}, ${failed} failed`;
}

/** @param {import('./comparisons').Run} run */
async function runOnce({ label, checker, dir, args, jest = JEST, command, countTests = countJestTests }) {
  const { wrapper = [], env, config } = CHECKERS[checker];
  const settings = JSON.stringify({ rootDir: dir, testTimeout: 600_000, watchman: false, ...config });
  const program = command ?? [process.execPath, jest, '--config', settings, ...args];
  const result = await measure([...wrapper, ...program], { cwd: dir, env: { ...process.env, ...env } });
  const output = stripVTControlCharacters(result.output);
  const tests = countTests(output);
  if (tests === undefined) throw new Error(`The tests did not finish in the run "${label}":\n${output.slice(-4000)}`);
  return { ...result, tests, timed: readTimed(output) };
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** A machine's speed drifts, so each result is set against that of its own round. */
function ratio(run, base, field) {
  return `${median(run.results.map((result, round) => result[field] / base.results[round][field])).toFixed(2)}×`;
}

async function compare(name, rounds) {
  const all = COMPARISONS[name]();
  const runs = all.filter(({ checker }) => CHECKERS[checker]).map((run) => ({ ...run, results: [] }));
  // Round 0 fills the caches, and is not counted. A slow run goes without it.
  for (let round = 0; round <= rounds; round++) {
    for (const run of runs.filter(({ mostRounds }) => !mostRounds || (round > 0 && round <= mostRounds))) {
      const result = await runOnce(run);
      if (round > 0) run.results.push(result);
    }
  }
  const reuse = runs.find(({ checker }) => checker === 'reuse');
  for (const run of runs) {
    const cell = (field, digits) =>
      `${median(run.results.map((result) => result[field])).toFixed(digits)} (${ratio(run, runs[0], field)})`;
    const timed = run.results[0].timed === undefined ? '' : cell('timed', 2);
    const times = [cell('seconds', 2), reuse ? ratio(run, reuse, 'seconds') : '', timed, cell('cpuSeconds', 2)];
    printRow([name, run.label, run.results[0].tests, ...times, cell('memory', 0), cell('rss', 0)]);
  }
  for (const { checker } of all) if (!CHECKERS[checker]) printRow([name, checker, 'not installed']);
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { runs: { type: 'string', default: '7' } },
    allowPositionals: true,
  });
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error(`--runs needs a positive whole number, not "${values.runs}"`);
  const known = Object.keys(COMPARISONS);
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`No comparison is named "${unknown}". There are: ${known.join(', ')}.`);

  installSuite(__dirname);
  fs.mkdirSync(path.join(__dirname, 'build'), { recursive: true });
  printRow(COLUMNS);
  printRow(COLUMNS.map((_, index) => (index < 2 ? '---' : '--:')));
  for (const name of positionals.length > 0 ? positionals : known) await compare(name, Number(values.runs));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
