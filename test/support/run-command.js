const { spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { CHECKOUT } = require('./build-native');
const { endOf, innerEnvironment } = require('./run-jest');

function readTests(report, dir, output) {
  const sections = output.split(/^(?=● |Native memory: )/m);
  return (report?.files ?? []).flatMap(({ path: file, tests }) =>
    tests
      .filter(({ place }) => place.kind === 'test')
      .map(({ place: { titles }, status, findings }) => {
        const heading = `● ${[path.relative(dir, file), ...titles].join(' › ')}\n`;
        const message = sections
          .filter((section) => section.startsWith(heading))
          .map((section) => section.slice(heading.length))
          .join('');
        return {
          title: titles.at(-1),
          fullName: titles.join(' '),
          file: path.relative(dir, file),
          status,
          findings,
          message,
        };
      }),
  );
}

function findCli(dir) {
  const manifest = require.resolve('jest-mpatrol/package.json', { paths: [dir] });
  return [process.execPath, path.join(path.dirname(manifest), 'dist/cli/jest-mpatrol.js')];
}

/**
 * Runs `jest-mpatrol run` in a project, and gives what `runJest` does, with the JSON report. The promise's `child` is its
 * process.
 *
 * @param {{ dir: string, sources?: string[] }} project
 * @param {string[]} command
 * @param {{ cli?: string[], flags?: string[], env?: Record<string, string | undefined>, detached?: boolean }} [options]
 *   `cli` is the words that start `jest-mpatrol`.
 */
function runCommand({ dir, sources = [] }, command, { cli = findCli(dir), flags = [], env = {}, detached } = {}) {
  const reportDir = fs.mkdtempSync(path.join(dir, '.report-'));
  const PATH = [path.dirname(process.execPath), path.join(CHECKOUT, 'node_modules/.bin'), process.env.PATH].join(':');
  const [program, ...args] = [...cli, 'run', '--reports=json', `--reportDir=${reportDir}`, ...flags, '--', ...command];
  const child = spawn(program, args, { cwd: dir, env: innerEnvironment({ PATH, ...env }), detached });
  const run = endOf(child).then((end) => {
    const { output } = end;
    const file = path.join(reportDir, 'report.json');
    const report = fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : undefined;
    const tests = readTests(report, dir, output);
    const prose = output.replace(/\s+/g, ' ');
    return { dir, sources, ...end, prose, report, reportDir, tests };
  });
  return Object.assign(run, { child });
}

module.exports = { runCommand };
