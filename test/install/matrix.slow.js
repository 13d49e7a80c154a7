// `npm run matrix`: one packed core on every version of Node and Jest that we support.
const path = require('node:path');
const { CHECKOUT } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const programs = require('./programs');
const { runProgram } = require('./run-program');
const { expectVerdicts, npmInstall, TYPESCRIPT, writeProject } = require('./user-project');

const NODE_VERSIONS = [20, 22, 24, 26];
const JEST_VERSIONS = ['29.7', '30'];

const JEST = 'node_modules/jest/bin/jest.js';
const CLI = 'node_modules/jest-mpatrol/dist/cli/jest-mpatrol.js';
const WITHOUT_COMPILER = { CXX: 'absent-compiler', XDG_CACHE_HOME: scratchFolder() };
const tarball = programs.tarball();

describe.each(JEST_VERSIONS)('Jest %s', (jest) => {
  const dir = scratchFolder();

  beforeAll(() => {
    const devDependencies = { jest, 'jest-mpatrol': `file:${tarball}`, ...TYPESCRIPT.packages(jest) };
    const languages = ['commonjs', 'esm', 'typescript'];
    npmInstall(
      writeProject(dir, { manifest: { devDependencies, jest: undefined }, files: TYPESCRIPT.files, languages }),
    );
  });

  async function expectToWork(node) {
    const env = { ...WITHOUT_COMPILER, NODE_OPTIONS: '--experimental-vm-modules' };
    const run = await expectVerdicts(dir, [node, JEST], { env, args: ['--maxWorkers=2'] });
    expect(run.files).toHaveLength(3);
    const report = runProgram([node, CLI, 'doctor'], { cwd: dir, env: WITHOUT_COMPILER });
    expect(report).toContain(`Jest ${jest}.`);
    return report;
  }

  test.each(NODE_VERSIONS)('on Node %i runs CommonJS, ESM and TypeScript tests', async (major) => {
    expect(await expectToWork(programs.nodeOfVersion(major))).toContain(`Node ${major}.`);
  });

  (process.arch === 'x64' ? test : test.skip)('runs them on glibc 2.28', async () => {
    expect(await expectToWork(programs.nodeOnOldGlibc())).toContain('glibc 2.28,');
  });
});

function expectToPass(node, args, { env, moreThan = 30 } = {}) {
  const command = [node, path.join(CHECKOUT, JEST), ...args, '--maxWorkers=2', '--json'];
  const output = runProgram(command, { cwd: CHECKOUT, env: { CI: process.env.CI, ...env } });
  expect(JSON.parse(output).numPassedTests).toBeGreaterThan(moreThan);
}

test.each(NODE_VERSIONS)('the verdict fixtures hold on Node %i', (major) => {
  expectToPass(programs.nodeOfVersion(major), ['test/e2e/verdicts']);
  // The host of node:test leans on what differs between versions.
  expectToPass(programs.nodeOfVersion(major), ['test/e2e/hosts', '-t', 'node:test|node --test'], { moreThan: 4 });
});

test('the verdict fixtures hold on Jest 29.7, with Node 24, as far as they lean on either', () => {
  const files = 'test/e2e/verdicts/(deep|node|process|handles|borrowing)';
  expectToPass(programs.nodeOfVersion(24), [files], { env: { FIXTURE_JEST: programs.jestOfVersion('29.7') } });
});

test('the field cases hold on Node 26', () => {
  const command = [programs.nodeOfVersion(26), 'test/field-cases/run.js'];
  expect(runProgram(command, { cwd: CHECKOUT })).toContain('runs: 4 passed, 0 failed');
});
