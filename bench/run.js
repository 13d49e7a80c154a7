// Usage: run.js [--runs N] [comparison...]. Prints a Markdown table of medians over interleaved runs.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs, stripVTControlCharacters } = require('node:util');
const { installSuite } = require('../test/support');
const CHECKERS = require('./checkers');
const COMPARISONS = require('./comparisons');
const { measure } = require('./measure');

const JEST = require.resolve('jest/bin/jest');

async function runOnce({ checker, dir, args }) {
  const { wrapper = [], env, config } = CHECKERS[checker];
  const settings = JSON.stringify({ rootDir: dir, testTimeout: 600_000, watchman: false, ...config });
  const command = [...wrapper, process.execPath, JEST, '--config', settings, ...args];
  const result = await measure(command, { cwd: dir, env: { ...process.env, ...env } });
  const tests = /^Tests:.* ([1-9]\d*) total$/m.exec(stripVTControlCharacters(result.output))?.[1];
  if (tests === undefined) throw new Error(`Jest did not finish under ${checker}:\n${result.output.slice(-4000)}`);
  return { ...result, tests };
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

async function compare(name, rounds) {
  const all = COMPARISONS[name]();
  const runs = all.filter(({ checker }) => CHECKERS[checker]).map((run) => ({ ...run, results: [] }));
  // Round 0 fills Jest's cache, and is not counted.
  for (let round = 0; round <= rounds; round++) {
    for (const run of runs.filter(({ once }) => !once || round === 1)) {
      const result = await runOnce(run);
      if (round > 0) run.results.push(result);
    }
  }
  const middle = (run, field) => median(run.results.map((result) => result[field]));
  for (const run of runs) {
    const cell = (field, digits) =>
      `${middle(run, field).toFixed(digits)} (${(middle(run, field) / middle(runs[0], field)).toFixed(2)}×)`;
    const cells = [name, run.label, run.results[0].tests, cell('seconds', 2), cell('memory', 0), cell('rss', 0)];
    console.log(`| ${cells.join(' | ')} |`);
  }
  for (const { checker } of all) if (!CHECKERS[checker]) console.log(`| ${name} | ${checker} | not installed | | | |`);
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
  console.log('| Comparison | Run | Tests | Seconds | Memory, MiB | Sum of RSS, MiB |\n|---|---|--:|--:|--:|--:|');
  for (const name of positionals.length > 0 ? positionals : known) await compare(name, Number(values.runs));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
