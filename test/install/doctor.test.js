const fs = require('node:fs');
const path = require('node:path');
const { findAddons } = require('../../dist/doctor/check-addons');
const { buildNative } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const { copyPackage } = require('./copy-package');
const { runProgram, tryProgram } = require('./run-program');
const { writeFiles, writeProject } = require('./user-project');

const workspace = scratchFolder();
const { core, cli } = copyPackage(workspace);
const RIVAL = path.join(__dirname, '../e2e/jest/fixtures/librival.c');

let projects = 0;
const project = (options) => writeProject(path.join(workspace, `project-${projects++}`), options);
const configured = (jest, files) => project({ manifest: { jest: { preset: 'jest-mpatrol', ...jest } }, files });

function doctor(cwd, env = {}, args = []) {
  const { status, output } = tryProgram([...cli, 'doctor', ...args], {
    cwd,
    env: { XDG_CACHE_HOME: scratchFolder(), ...env },
  });
  return { status, output: output.replace(/^ +| +(?= )/gm, '') };
}

/** With the core switched off, the doctor still examines the config, and skips the slow proof. */
const examineConfig = (cwd, args) => doctor(cwd, { MPATROL: 'off' }, args).output;

test('a sound project passes, with the symbols of each addon and both planted bugs caught', () => {
  const dir = project({ files: { 'notes.node': 'no binary' } });
  runProgram(['strip', '--strip-debug', '-o', 'names.node', 'faults.node'], { cwd: dir });
  runProgram(['strip', '-o', 'bare.node', 'faults.node'], { cwd: dir });
  const summary = path.join(dir, 'summary.md');
  const { status, output } = doctor(dir, { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: summary });
  expect(output.match(/^(?:Jest|Runner|Options|Addons|Proof.*)$/gm)).toEqual(['Jest', 'Addons', 'Proof']);
  expect(output).toContain(`ok ${core} loads.`);
  expect(output).toContain(`ok The project in ${dir} is checked.`);
  expect(output).toContain('1 addon with source lines:\nfaults.node\n');
  expect(output).toContain('1 addon with function names, but no source lines:\nnames.node\nFix: ');
  expect(output).toContain('1 addon without symbols:\nbare.node\nFix: ');
  expect(output).toMatch(/leak fails its test, at planted\.cc:\d+\.\nok .*overflow fails its test, at planted\.cc:\d+/);
  expect(output).toContain('ok Correct code passes.\n\nNo problem found.');
  expect(status).toBe(0);
  expect(fs.existsSync(summary)).toBe(false);
});

test('the addons that Jest brings along are left out, unless the project asks for them too', () => {
  const files = {
    'node_modules/jest/package.json': { dependencies: { resolver: '1', watcher: '1', absent: '1' } },
    'node_modules/resolver/package.json': { optionalDependencies: { 'resolver-linux': '1' } },
    'node_modules/resolver-linux/resolver.node': '',
    'node_modules/watcher/package.json': { optionalDependencies: { 'watcher-linux': '1' } },
    'node_modules/watcher-linux/watcher.node': '',
    'package.json': { devDependencies: { jest: '30', watcher: '1' } },
  };
  const dir = fs.realpathSync(scratchFolder());
  writeFiles(dir, files);
  expect(findAddons([dir])).toEqual([path.join(dir, 'node_modules/watcher-linux/watcher.node')]);
});

test('a suppression that hides every leak is a problem, and a missing symbolizer is a note', () => {
  const { status, output } = doctor(project({ files: { 'mpatrol.supp': 'leak:*\n' } }), { PATH: scratchFolder() });
  expect(output).toMatch(/note Neither llvm-symbolizer nor addr2line.*\nFix: Install binutils/);
  expect(output).toMatch(/problem A planted leak was not caught\.\nFix: Look in .*mpatrol\.supp/);
  expect(output).toContain('ok A planted overflow fails its test.');
  expect(output).toContain('1 problem found.');
  expect(status).toBe(1);
});

test('a damaged core is named, with what the loader said', () => {
  const dir = writeProject(scratchFolder());
  const damaged = copyPackage(dir);
  fs.writeFileSync(damaged.core, 'x');
  const { status, stdout } = tryProgram([...damaged.cli, 'doctor'], { cwd: dir, env: { XDG_CACHE_HOME: dir } });
  expect(stdout).toMatch(/problem +The core .* does not load\.\n.*file too short[^]*build --force/);
  expect(stdout).toContain('Proof\n  Not checked');
  expect(status).toBe(1);
});

test('another allocator, MPATROL=off and a missing Jest each come with a fix', () => {
  const dir = writeProject(scratchFolder());
  const { status, output } = doctor(dir, { MPATROL: 'off', LD_PRELOAD: buildNative(RIVAL) });
  expect(output).toMatch(/problem MPATROL=off.*\nFix: Unset MPATROL/);
  expect(output).toMatch(/problem .*another allocator, .*librival\.so.*\nFix: /);
  expect(output).toMatch(/problem Jest cannot be found.*\nFix: .*npm install/);
  expect(status).toBe(1);
});

test("a runner's own addons are left out too", () => {
  const dir = fs.realpathSync(scratchFolder());
  writeFiles(dir, {
    'node_modules/vitest/package.json': { dependencies: { bundler: '1' } },
    'node_modules/bundler/bundler.node': '',
  });
  expect(findAddons([dir], ['vitest'])).toEqual([]);
  expect(findAddons([dir])).toHaveLength(1);
});

describe('outside Jest', () => {
  /** Jest can be found from it, as in a workspace. */
  const tested = (script, manifest, files) =>
    project({ manifest: { jest: undefined, scripts: { test: script }, ...manifest }, files });

  test('a suppression that hides every leak is the one problem, and a detector that is off a note', () => {
    const mpatrol = { suppressions: 'all.supp', guardPages: 'off' };
    const { status, output } = doctor(tested('uvu', { mpatrol }, { 'all.supp': 'leak:*\n' }));
    expect(output).not.toContain('Jest');
    expect(output).toContain('are valid.\nSuppressions: all.supp\nnote The project sets guardPages');
    expect(output).toContain('1 addon with source lines:\nfaults.node\n');
    expect(output).toMatch(/problem A planted leak was not caught\.\nFix: Look in .*all\.supp/);
    expect(output).toMatch(/ok A planted overflow fails its process.*\nok Correct code passes\.\n\n1 problem found/);
    expect(status).toBe(1);
  });

  test('a runner whose tests get no verdict proves nothing', () => {
    const files = {
      'node_modules/mocha/package.json': { version: '0.1.0', bin: 'm.js' },
      'node_modules/mocha/m.js': '',
    };
    const { status, output } = doctor(tested('mocha', {}, files));
    expect(output).toMatch(/Proof\nproblem .* did not give each planted test a verdict under Mocha 0\.1\.0/);
    expect(status).toBe(1);
  });

  test.each([
    ['a wrong option', { leek: 'off' }, /Unknown option "leek" in the key "mpatrol"/],
    ['a missing baseline', { baseline: 'no.json' }, /no\.json does not exist/],
  ])('%s is a problem, and leaves the proof undone', (_, mpatrol, diagnosis) => {
    const { status, output } = doctor(tested('mocha', { mpatrol }));
    expect(output).toMatch(diagnosis);
    expect(output).toContain('Proof\nNot checked');
    expect(status).toBe(1);
  });

  test('a Jest that the test script does not run is a note, unless it has the preset or is given arguments', () => {
    const aside = tested('mocha', { jest: {} });
    expect(examineConfig(aside)).toMatch(/Jest\nnote The project has Jest too[^]*\n1 problem found/);
    expect(examineConfig(aside, ['--ci'])).toMatch(/problem .* does not use jest-mpatrol/);
    const files = { 'jest.config.js': "module.exports = require('./base')", 'base.json': { preset: 'jest-mpatrol' } };
    expect(examineConfig(tested('mocha', {}, files))).toMatch(
      /is checked\.\nRunner\n[^]*Proof under Jest\n.*\nProof\n/,
    );
  });
});

test('a Jest that is too old is a problem', () => {
  const dir = project();
  writeFiles(path.join(dir, 'node_modules/jest'), { 'package.json': { version: '29.6.4' }, 'bin/jest.js': '' });
  expect(examineConfig(dir)).toContain('problem This is Jest 29.6.4, and 29.7 or 30 is needed.');
});

test.each([
  ['no preset', { preset: undefined }, /problem .* does not use jest-mpatrol\.\nFix: Add preset/],
  ['another runner', { runner: 'jest-runner' }, /problem .* replaces the preset's runner.*\nFix: Remove "runner"/],
  ['a wrong option', { globals: { mpatrol: { leek: 'off' } } }, /stop the run\.\nUnknown option "leek".*"leaks"/],
  ['a missing baseline', { globals: { mpatrol: { baseline: 'no.json' } } }, /no\.json does not exist/],
  ['a missing module', { testEnvironment: 'absent' }, /cannot read its config\.[^]*absent cannot be found/],
])('a config with %s is a problem', (_, config, diagnosis) => {
  expect(examineConfig(configured(config))).toMatch(diagnosis);
});

test('a chosen config is read whatever it prints, and what it leaves out is noted', () => {
  const config = `console.log('{ noise }');
    const own = { displayName: 'own', preset: 'jest-mpatrol', globals: { mpatrol: { leaks: 'off' } } };
    module.exports = { projects: [own, { displayName: 'web' }] };`;
  const output = examineConfig(project({ files: { 'other.js': config } }), ['--config', 'other.js']);
  expect(output).toContain('ok The project "own" is checked.');
  expect(output).toContain('note The project "own" sets leaks: \'off\'');
  expect(output).toContain('note The project "web" does not use jest-mpatrol.');
  expect(output).toContain('note The reporter is not in use');
});
