// `npm run matrix`: one packed core on every version of Node, Jest and the other runners that we support.
const path = require('node:path');
const { CHECKOUT } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const { expectHostVerdicts, HOSTS, writeHostsProject } = require('./hosts-project');
const programs = require('./programs');
const { runProgram } = require('./run-program');
const { expectVerdicts, npmInstall, TYPESCRIPT, writeProject } = require('./user-project');

const NODE_VERSIONS = [20, 22, 24, 26];
const JEST_VERSIONS = ['29.7', '30'];
/** The ends of the ranges in docs/run.md. Vitest 5 needs Node 22, and Vitest 4 is the checkout's own. */
const RUNNER_VERSIONS = {
  oldest: { mocha: '7.0.0', tape: '4.0.0', vitest: '3.0.0' },
  newest: { mocha: '12', tape: '5', vitest: '5' },
};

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

describe.each(Object.entries(RUNNER_VERSIONS))('the %s runners', (_, versions) => {
  const dir = scratchFolder();
  const cases = NODE_VERSIONS.flatMap((major) => HOSTS.map((host) => [major, host])).filter(([major, host]) =>
    versions === RUNNER_VERSIONS.oldest ? host.toLowerCase() in versions : major > 20 || host !== 'Vitest',
  );

  beforeAll(() => void npmInstall(writeHostsProject(dir, { ...versions, 'jest-mpatrol': `file:${tarball}` })));

  test.each(cases)('on Node %i give verdicts under %s', (major, host) => {
    const node = programs.nodeOfVersion(major);
    return expectHostVerdicts(dir, host, { cli: [node, CLI], node, env: WITHOUT_COMPILER });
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

test.each(NODE_VERSIONS)('the fixtures of the other hosts hold on Node %i', (major) => {
  expectToPass(programs.nodeOfVersion(major), ['test/e2e/hosts', '-t', '^(?!.*(node:test|node --test))']);
});

test('the verdict fixtures hold on Jest 29.7, with Node 24, as far as they lean on either', () => {
  const files = 'test/e2e/verdicts/(deep|node|process|handles|borrowing)';
  expectToPass(programs.nodeOfVersion(24), [files], { env: { FIXTURE_JEST: programs.jestOfVersion('29.7') } });
});

test('the field cases hold on Node 26', () => {
  const command = [programs.nodeOfVersion(26), 'test/field-cases/run.js'];
  expect(runProgram(command, { cwd: CHECKOUT })).toContain('runs: 4 passed, 0 failed');
});
