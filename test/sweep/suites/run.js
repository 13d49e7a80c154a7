// Runs published addons' own suites, or the named ones, without `jest-mpatrol run` and under it. Fails unless each test
// ends alike in both, and the findings are those that suites.js states.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { constants } = require('node:os');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { installSuite, runCommand } = require('../../support');
const { innerEnvironment } = require('../../support/run-jest');
const suites = require('./suites');

const MODULES = path.join(__dirname, 'node_modules');
const VARIABLES = {
  PATH: [path.dirname(process.execPath), path.join(MODULES, '.bin'), process.env.PATH].join(':'),
  // AVA would ask the registry for its latest version.
  NO_UPDATE_NOTIFIER: '1',
};

/** A copy outside node_modules is the user's own code, as it is in the author's checkout. */
async function inCopy({ name, prepare }, run) {
  const dir = path.join(__dirname, 'build', name);
  fs.rmSync(dir, { recursive: true, force: true });
  fs.cpSync(path.join(MODULES, name), dir, { recursive: true });
  prepare?.(dir);
  const start = performance.now();
  const ended = await run(dir);
  return { ...ended, seconds: (performance.now() - start) / 1000, results: readTap(ended.stdout) };
}

/** Sorted and without numbers, since some runners report in any order. */
function readTap(text) {
  const lines = [...text.matchAll(/^\s*(ok|not ok) \d+(.*?)(?: # time=.*)?$/gm)];
  return lines.map(([, outcome, title]) => outcome + title).sort();
}

/** Titles may repeat, so each of `others` stands for only one. */
function without(results, others) {
  const left = [...others];
  return results.filter((result) => !left.includes(result) || !left.splice(left.indexOf(result), 1));
}

const statusOf = ({ status, signal }) => status ?? 128 + constants.signals[signal];
const passesOf = ({ results }) => results.filter((result) => /^ok(?!.* # SKIP)/.test(result)).length;

function describe({ kind, allocator, stack }) {
  return [kind, allocator, ...(stack?.frames ?? []).map((frame) => frame.function)].filter(Boolean).join(' ');
}

function wrongFindings(found, stated, level) {
  const unstated = found.map(describe).filter((text) => !stated.some(({ is }) => is.test(text)));
  const miscounted = stated.flatMap(({ is, count }) => {
    const seen = found.filter((each) => is.test(describe(each))).reduce((sum, { blocks = 1 }) => sum + blocks, 0);
    return (level === 'standard' ? seen === count : seen > 0) ? [] : `${seen} of ${is}, and not ${count}`;
  });
  return [...new Set(unstated)].map((text) => `not stated: ${text}`).concat(miscounted);
}

async function problemsWith(suite, level) {
  const { name, runner, command, findings = [] } = suite;
  const plain = await inCopy(suite, (cwd) =>
    spawnSync(command[0], command.slice(1), { cwd, env: innerEnvironment(VARIABLES), encoding: 'utf8' }),
  );
  const checked = await inCopy(suite, (dir) =>
    runCommand({ dir }, command, { flags: [`--level=${level}`], env: VARIABLES }),
  );
  const files = checked.report?.files ?? [];
  const found = files.flatMap(({ tests }) => tests.flatMap((test) => test.findings));
  const status = statusOf(plain) || Number(found.some(({ verdict }) => verdict === 'fails'));
  const problems = [
    ...without(plain.results, checked.results).map((result) => `only without us: ${result}`),
    ...without(checked.results, plain.results).map((result) => `only with us: ${result}`),
    ...wrongFindings(found, findings, level),
    ...(checked.report?.failures ?? []).map((failure) => `the run failed: ${JSON.stringify(failure)}`),
  ];
  if (statusOf(plain) !== 0 && passesOf(plain) === 0) problems.push(`the suite does not run:\n${plain.stderr}`);
  if (statusOf(checked) !== status) problems.push(`the status is ${statusOf(checked)}, and not ${status}`);
  if (!files.some(({ addons }) => addons.length > 0)) problems.push('no addon was checked');

  const title = `${name} under ${runner}`;
  const figures = (run) =>
    `${passesOf(run)} of ${run.results.length} pass in ${run.seconds.toFixed(1)} s, status ${statusOf(run)}`;
  console.log(`${title}: ${figures(plain)}; with us, ${figures(checked)}; ${problems.length} wrong`);
  return problems.map((problem) => `${title}: ${problem}`);
}

async function main() {
  const options = { level: { type: 'string', default: 'standard' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !suites.some((suite) => suite.name === name));
  if (unknown) throw new Error(`There is no suite named "${unknown}".`);
  // snappy would first try to download a binary.
  process.env.npm_config_build_from_source = 'true';
  installSuite(__dirname);

  const chosen = suites.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
  const problems = [];
  for (const suite of chosen) problems.push(...(await problemsWith(suite, values.level)));
  if (problems.length > 0) throw new Error(`\nNot as stated:\n\n${problems.join('\n')}`);
  console.log(`\nAll ${chosen.length} runs are as stated.`);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
