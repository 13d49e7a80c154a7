const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { bin, version } = require('../../../package.json');
const { fileRecord, leak, report, ROOT, testRecord } = require('../../unit/sample-records');
const { scratchFolder } = require('../../unit/scratch-folder');

const cwd = scratchFolder();
const read = (name) => fs.readFileSync(path.join(cwd, name), 'utf8');

function run(args, env = {}) {
  const command = path.join(__dirname, '../../..', bin['jest-mpatrol']);
  return spawnSync(process.execPath, [command, ...args], { cwd, env, encoding: 'utf8' });
}

for (const name of ['a', 'b']) {
  const file = fileRecord([testRecord(name, { bytes: 1010, findings: [leak()] })], { path: `${ROOT}/${name}.test.js` });
  fs.writeFileSync(path.join(cwd, `${name}.json`), JSON.stringify(report([file])));
}

test('report merges shards and renders each format', () => {
  const args = ['report', 'a.json', 'b.json', '-f', 'json,html,sarif', '-f', 'pprof,github', '-o', 'all'];
  const { status, stdout, stderr } = run(args, { GITHUB_STEP_SUMMARY: 'summary.md' });
  expect(stderr).toContain('Native memory: 1 fault, failing 2 of 2 tests');
  expect(status).toBe(0);
  expect(fs.readdirSync(path.join(cwd, 'all')).sort()).toEqual([
    'heap.pb.gz',
    'index.html',
    'report.json',
    'report.sarif',
  ]);
  expect(JSON.parse(read('all/report.json')).files).toHaveLength(2);
  expect(stdout).toMatch(/^::error file=src\/shop.cc,line=411,/);
  expect(read('summary.md')).toContain('2020 bytes lost');
});

test('report writes the page by default', () => {
  expect(run(['report', 'a.json'])).toMatchObject({ status: 0, stdout: 'mpatrol-report/index.html\n' });
});

test('NO_COLOR wins over FORCE_COLOR', () => {
  expect(run(['report', 'a.json'], { FORCE_COLOR: '1' }).stderr).toContain('\x1b[');
  expect(run(['report', 'a.json'], { FORCE_COLOR: '1', NO_COLOR: '1' }).stderr).not.toContain('\x1b[');
});

test.each([
  [['report'], 1, 'Name at least one report.json'],
  [['report', 'a.json', 'gone.json'], 1, 'Cannot read gone.json'],
  [['report', 'a.json', '-f', 'xml'], 1, 'There is no format "xml"'],
  [['report', 'a.json', '--fromat'], 1, "Unknown option '--fromat'"],
  [['report', 'a.json', '-o', 'a.json/below'], 1, 'Could not write the html report to a.json/below'],
  [['raport'], 2, 'there is no command "raport"'],
  [[], 2, 'Usage: jest-mpatrol <command>'],
])('%j exits with %i, and says why without a stack', (args, status, reason) => {
  const result = run(args);
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(reason) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

test('--help lists the commands, and --version gives the version', () => {
  expect(run(['--help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ {2}report /m) });
  expect(run(['--version']).stdout).toBe(`${version}\n`);
});
