// `npm run arm64`: the packed arm64 core in a real arm64 Node, under qemu-user on an x64 machine.
const path = require('node:path');
const { buildNative, CHECKOUT, SHARED_ADDONS } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const programs = require('./programs');
const { runProgram } = require('./run-program');
const { expectVerdicts, npmInstall, writeProject } = require('./user-project');

const CROSS_COMPILERS = { CC: 'aarch64-linux-gnu-gcc', CXX: 'aarch64-linux-gnu-g++' };

const dir = scratchFolder();
const emulated = {
  ARM64_NODE: programs.arm64Node(),
  ARM64_RESOLVER: programs.arm64Resolver(),
  ARM64_CORE: path.join(dir, 'node_modules/jest-mpatrol/cores/linux-arm64/libmpatrol.so'),
  QEMU_LD_PREFIX: '/usr/aarch64-linux-gnu',
  NODE_OPTIONS: `--require ${JSON.stringify(require.resolve('./emulate-workers'))}`,
};

beforeAll(() => {
  const devDependencies = { jest: '30', 'jest-mpatrol': `file:${programs.tarball()}` };
  const addon = buildNative(path.join(SHARED_ADDONS, 'faults.cc'), { compilers: CROSS_COMPILERS });
  const jest = { preset: 'jest-mpatrol', transform: {} };
  npmInstall(writeProject(dir, { manifest: { devDependencies, jest }, addon }));
});

describe('the tarball', () => {
  test('offers an arm64 Node the arm64 core', () => {
    const command = ['qemu-aarch64', emulated.ARM64_NODE, 'node_modules/.bin/jest-mpatrol', 'build'];
    expect(runProgram(command, { cwd: dir, env: emulated })).toBe(emulated.ARM64_CORE);
  });

  test('gives its verdicts on an arm64 addon', () => expectVerdicts(dir, ['npx', 'jest'], { env: emulated }));
});

test('the verdict fixtures hold, with the default options', () => {
  const command = ['npx', 'jest', 'test/e2e/verdicts', '--json', '-t', "'sample'|^a crash"];
  const results = runProgram(command, { cwd: CHECKOUT, env: { ...emulated, ...CROSS_COMPILERS } });
  expect(JSON.parse(results).numPassedTests).toBeGreaterThan(0);
});
