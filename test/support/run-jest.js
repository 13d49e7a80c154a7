const { spawn } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { stripVTControlCharacters } = require('node:util');

const JEST = require.resolve('jest/bin/jest', { paths: [process.env.FIXTURE_JEST ?? __dirname] });

// What the outer run was started with must not steer the inner one.
const OUTER_SETTINGS = /^(CI$|DEBUG$|FORCE_COLOR$|GITHUB_|JEST_|MPATROL|NODE_ENV$|NO_COLOR$)/;

/**
 * @typedef {object} TestOutcome
 * @property {string} title
 * @property {string} fullName
 * @property {string} file Relative to the project.
 * @property {string} status
 * @property {string} message Its failure messages, joined and without colour.
 *
 * @typedef {object} Run
 * @property {string} dir
 * @property {string[]} sources
 * @property {number | null} status
 * @property {string | null} signal
 * @property {string} stdout
 * @property {string} stderr
 * @property {string} output Both streams, without colour.
 * @property {object | undefined} json What `--json` wrote.
 * @property {TestOutcome[]} tests
 * @property {(title: string) => TestOutcome} test The one test with this title or full name.
 * @property {(name: string) => { status: string, message: string }} file The result of a whole test file.
 */

function innerEnvironment(env) {
  const inherited = Object.entries(process.env).filter(([name]) => !OUTER_SETTINGS.test(name));
  return { ...Object.fromEntries(inherited), ...env };
}

/** How the process has ended, and what it has printed. */
async function endOf(child) {
  const streams = { stdout: '', stderr: '' };
  for (const name of Object.keys(streams))
    child[name].setEncoding('utf8').on('data', (text) => (streams[name] += text));
  const [status, signal] = await once(child, 'close');
  return { status, signal, ...streams, output: stripVTControlCharacters(streams.stdout + streams.stderr) };
}

function only(matches, name, output) {
  if (matches.length !== 1) throw new Error(`${matches.length} results are named "${name}". Jest printed:\n${output}`);
  return matches[0];
}

function readResults(resultsFile, dir, output) {
  const json = fs.existsSync(resultsFile) ? JSON.parse(fs.readFileSync(resultsFile, 'utf8')) : undefined;
  fs.rmSync(resultsFile, { force: true });
  const files = (json?.testResults ?? []).map((result) => ({
    ...result,
    name: path.relative(dir, result.name),
    message: stripVTControlCharacters(result.message),
  }));
  const tests = files.flatMap((file) =>
    file.assertionResults.map((result) => ({
      ...result,
      file: file.name,
      message: stripVTControlCharacters((result.failureMessages ?? []).join('\n')),
    })),
  );
  const testsNamed = (name) => tests.filter(({ title, fullName }) => title === name || fullName === name);
  const filesNamed = (name) => files.filter((file) => file.name === name);
  return {
    json,
    files,
    tests,
    test: (name) => only(testsNamed(name), name, output),
    file: (name) => only(filesNamed(name), name, output),
  };
}

/**
 * Runs the real Jest in a project. The promise's `child` is Jest's process.
 *
 * @param {{ dir: string, sources?: string[] }} project
 * @param {object} [options]
 * @param {string[]} [options.args]
 * @param {Record<string, string | undefined>} [options.env]
 * @param {string} [options.node]
 * @param {string[]} [options.nodeFlags]
 * @param {string} [options.jest]
 * @param {string} [options.ulimit] Arguments for the shell's `ulimit`, such as `-v 1000000`.
 * @param {object} [options.user] More options for `spawn`, such as `uid`.
 * @returns {Promise<Run> & { child: import('node:child_process').ChildProcess }}
 */
function runJest({ dir, sources = [] }, options = {}) {
  const { args = [], env = {}, node = process.execPath, nodeFlags = [], jest = JEST, ulimit, user } = options;
  const resultsFile = path.join(os.tmpdir(), `mpatrol-results-${randomUUID()}.json`);
  const limiter = ulimit ? ['sh', '-c', `ulimit ${ulimit} && exec "$@"`, 'sh'] : [];
  const [program, ...rest] = [...limiter, node, ...nodeFlags, jest];
  const child = spawn(program, [...rest, '--json', `--outputFile=${resultsFile}`, '--no-watchman', ...args], {
    ...user,
    cwd: dir,
    env: innerEnvironment(env),
  });
  const run = endOf(child).then((end) => {
    const { output } = end;
    return { dir, sources, ...end, ...readResults(resultsFile, dir, output) };
  });
  return Object.assign(run, { child });
}

module.exports = { endOf, innerEnvironment, runJest };
