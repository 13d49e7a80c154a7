// A project with no Jest, whose cases run under each host of `jest-mpatrol run`.
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles } = require('../support/check-titles');
const { runCommand } = require('../support/run-command');
const { USER_SHELL } = require('./run-program');
const { ADDON, writeProject } = require('./user-project');

const FIXTURE = path.join(__dirname, 'fixtures/hosts');
const CASES = path.join(FIXTURE, 'cases.cjs');
const CRASH_STATUS = 128 + 11;

const COMMANDS = {
  Mocha: ['mocha', '--timeout=60000', 'on-mocha.cjs'],
  'node:test': ['node', '--test', 'on-node-test.cjs'],
  Vitest: ['vitest', 'run'],
  tape: ['tape', 'on-tape.cjs'],
  'a script': ['node', 'script.cjs'],
};

function writeHostsProject(dir, devDependencies) {
  writeProject(dir, { manifest: { jest: undefined, devDependencies }, languages: [] });
  fs.cpSync(FIXTURE, dir, { recursive: true });
  return dir;
}

/** `cli` is the words that start `jest-mpatrol`. Of this checkout, nothing is in `PATH`. */
async function expectHostVerdicts(dir, host, { cli, node = process.execPath, env }) {
  const outside = process.env.PATH.split(':').filter((folder) => !folder.includes('node_modules'));
  const PATH = [path.dirname(node), ...outside].join(':');
  const options = { cli, flags: ['--level=deep', '--repeat=1'], env: { ...USER_SHELL, PATH, ...env } };
  const run = await runCommand({ dir, sources: [ADDON, CASES] }, COMMANDS[host], options);
  if (host === 'a script') {
    expect(run.prose).toMatch(/^(?=.*105 bytes lost.*called from script\.cjs:4)(?=.*PRVFRD).*2 faults, failing 1 proc/);
    return expect(run.status).toBe(1);
  }
  expect(checkTitles({ ...run, status: run.status === CRASH_STATUS ? 1 : run.status }).join('\n\n')).toBe('');
  expect(run.tests).toHaveLength(fs.readFileSync(CASES, 'utf8').match(/^ {2}'(?:passes|fails):/gm).length);
}

module.exports = { expectHostVerdicts, HOSTS: Object.keys(COMMANDS), writeHostsProject };
