// `npm run installs`: real package managers put the packed package into projects outside the checkout.
const fs = require('node:fs');
const path = require('node:path');
const { devDependencies: own } = require('../../package.json');
const { CHECKOUT } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const { expectHostVerdicts, HOSTS, writeHostsProject } = require('./hosts-project');
const programs = require('./programs');
const { runProgram, startProgram, tryProgram } = require('./run-program');
const { expectVerdicts, npmInstall, TYPESCRIPT, writeFiles, writeProject } = require('./user-project');

const NOBODY = 65534;
const JEST = [process.execPath, 'node_modules/jest/bin/jest.js'];
const CLI = [process.execPath, 'node_modules/jest-mpatrol/dist/cli/jest-mpatrol.js'];
const WITHOUT_COMPILER = { CXX: 'absent-compiler', XDG_CACHE_HOME: scratchFolder() };

const devDependencies = { jest: '30', 'jest-mpatrol': `file:${programs.tarball()}` };
const newProject = (options) => writeProject(scratchFolder(), { manifest: { devDependencies }, ...options });

async function expectToWork(dir, launcher) {
  await expectVerdicts(dir, [launcher, 'jest'], { env: WITHOUT_COMPILER });
  const report = runProgram([launcher, 'jest-mpatrol', 'doctor'], { cwd: dir, env: WITHOUT_COMPILER });
  expect(report).toContain('No problem found.');
}

const MOCHA_VERDICTS = {
  'require: correct code': 'passed',
  'require: a leak': 'failed',
  'require: an allowed leak': 'passed',
  'import: correct code': 'passed',
  'import: a leak': 'failed',
  'import: an allowed leak': 'passed',
};

async function expectMochaVerdicts(dir, command, reportDir = 'mpatrol-report') {
  const { status, output } = await startProgram(command, { cwd: dir, env: WITHOUT_COMPILER });
  // Mocha's own count shows that the assertions on the API have held.
  expect(output).toMatch(/6 passing[^]*101 bytes lost/);
  const tests = JSON.parse(fs.readFileSync(path.join(dir, reportDir, 'report.json'), 'utf8')).files.flatMap(
    (file) => file.tests,
  );
  const verdicts = tests
    .filter(({ place }) => place.kind === 'test')
    .map((one) => [one.place.titles.join(), one.status]);
  expect(Object.fromEntries(verdicts)).toEqual(MOCHA_VERDICTS);
  expect(status).toBe(1);
}

/** The doctor's command is pasted into a shell that has the package manager. */
async function expectDoctorsCommand(dir, launcher, manager) {
  const { output } = await startProgram([launcher, 'jest-mpatrol', 'doctor'], { cwd: dir, env: WITHOUT_COMPILER });
  expect(output).toMatch(/leak fails its test under Mocha[^]*No problem found/);
  const [command] = new RegExp(`^.* jest-mpatrol run -- ${manager} test$`, 'm').exec(output);
  const bin = scratchFolder();
  if (manager !== 'npm') fs.symlinkSync(launcher, path.join(bin, manager));
  await expectMochaVerdicts(dir, ['sh', '-c', `PATH="$0:$PATH"; ${command}`, bin]);
}

async function expectTypesToCompile(dir) {
  // TypeScript cannot read Plug'n'Play by itself.
  if (fs.existsSync(path.join(dir, '.pnp.cjs'))) return;
  const tsc = [process.execPath, require.resolve('typescript/bin/tsc')];
  expect(await startProgram(tsc, { cwd: dir })).toEqual({ status: 0, output: '' });
}

function readLockfile(dir) {
  const lockfile = fs.readdirSync(dir).find((file) => /^(package-lock\.json|pnpm-lock\.yaml|yarn\.lock)$/.test(file));
  return fs.readFileSync(path.join(dir, lockfile), 'utf8');
}

/** Each lockfile starts an entry with the name and an @, or in npm's case with the folder. */
const JEST_PACKAGE =
  /(?:^ *['"]?|node_modules\/)(?:@jest\/[\w-]+|jest(?!-mpatrol)[\w-]*|expect)(?:@|": \{\s+"version")/m;

const registry = () => runProgram(['npm', 'config', 'get', 'registry']);

const MANAGERS = {
  npm: () => ({ launcher: 'npx', install: npmInstall }),
  pnpm: () => ({
    launcher: programs.pnpm(),
    install: (cwd) => runProgram([programs.pnpm(), 'install', '--ignore-scripts', '--config.hoist=false'], { cwd }),
  }),
  'Yarn 1': () => ({
    launcher: programs.yarn1(),
    install: (cwd) => runProgram([programs.yarn1(), '--ignore-scripts', '--registry', registry()], { cwd }),
  }),
  "Yarn 4 with Plug'n'Play": () => ({
    launcher: programs.yarn4(),
    install(cwd) {
      const settings = { npmRegistryServer: registry(), enableScripts: false, enableTelemetry: false };
      writeFiles(cwd, { '.yarnrc.yml': settings, 'yarn.lock': '' });
      runProgram([programs.yarn4(), 'install'], { cwd });
    },
  }),
};

describe.each(Object.keys(MANAGERS))('%s, with scripts blocked and no compiler,', (name) => {
  test('installs the tarball', async () => {
    const { install, launcher } = MANAGERS[name]();
    const dir = newProject();
    install(dir);
    expect(readLockfile(dir)).toMatch(JEST_PACKAGE);
    await expectToWork(dir, launcher);
  });

  test('installs the tarball with Mocha and no Jest', async () => {
    const { install, launcher } = MANAGERS[name]();
    const manager = /^\w+/.exec(name.toLowerCase())[0];
    // On Node 20, Yarn 1 refuses to install Mocha 12, and Plug'n'Play cannot load it.
    const mocha = manager === 'yarn' ? '11' : own.mocha;
    const manifest = {
      jest: undefined,
      scripts: { test: 'mocha' },
      mpatrol: { reports: ['json'] },
      devDependencies: { 'jest-mpatrol': devDependencies['jest-mpatrol'], mocha },
    };
    const dir = newProject({ manifest, languages: [] });
    fs.cpSync(path.join(__dirname, 'fixtures/mocha'), dir, { recursive: true });
    install(dir);
    expect(readLockfile(dir)).not.toMatch(JEST_PACKAGE);

    // Yarn 1 drops the flags that stand before a `--`.
    const direct = [
      launcher,
      'jest-mpatrol',
      'run',
      '--reportDir=direct',
      ...(name === 'Yarn 1' ? [] : ['--']),
      'mocha',
    ];
    await Promise.all([
      expectDoctorsCommand(dir, launcher, manager),
      expectMochaVerdicts(dir, direct, 'direct'),
      expectTypesToCompile(dir),
    ]);
  });

  describe('with every other runner,', () => {
    const dir = scratchFolder();
    const runners = { mocha: '11', tape: '5', vitest: '3', 'jest-mpatrol': devDependencies['jest-mpatrol'] };

    beforeAll(() => void MANAGERS[name]().install(writeHostsProject(dir, runners)));

    test.each(HOSTS)('gives verdicts under %s', (host) => {
      // Yarn 1 drops the flags that stand before the first `--`.
      const cli = [MANAGERS[name]().launcher, 'jest-mpatrol', ...(name === 'Yarn 1' ? ['--'] : [])];
      return expectHostVerdicts(dir, host, { cli, env: WITHOUT_COMPILER });
    });
  });

  test('installs it in a workspace', async () => {
    const { install, launcher } = MANAGERS[name]();
    const root = scratchFolder();
    const manifest = { name: 'root', private: true, workspaces: ['packages/*'] };
    writeFiles(root, { 'package.json': manifest, 'pnpm-workspace.yaml': 'packages: ["packages/*"]\n' });
    const dir = writeProject(path.join(root, 'packages/app'), { manifest: { version: '1.0.0', devDependencies } });
    install(root);
    await expectVerdicts(dir, [launcher, 'jest'], { env: WITHOUT_COMPILER });
  });
});

test.each(['npm', 'pnpm', "Yarn 4 with Plug'n'Play"])(
  '%s, on Jest 29, installs the tarball and no Jest 30',
  async (name) => {
    const { install, launcher } = MANAGERS[name]();
    // Jest 29 does not take a .cjs file for a test by itself.
    const jest = { preset: 'jest-mpatrol', testRegex: '[.]test[.]cjs$' };
    const dir = newProject({ manifest: { devDependencies: { ...devDependencies, jest: '29.7' }, jest } });
    install(dir);
    const locked = readLockfile(dir);
    // npm gives a package's version below its name, and the others after an @.
    const majors = [...locked.matchAll(/@jest\/[\w-]+(?:@|@npm:|": \{\s+"version": ")(\d+)\./g)].map(
      ([, major]) => major,
    );
    expect(new Set(majors)).toEqual(new Set(['29']));
    await expectToWork(dir, launcher);
  },
);

test.each(['npm', "Yarn 4 with Plug'n'Play"])('with %s, the doctor proves each runner and runs no set-up', (name) => {
  const { install, launcher } = MANAGERS[name]();
  const manifest = {
    jest: undefined,
    scripts: { test: 'mocha && vitest run && tape t.js && node --test && uvu' },
    mpatrol: { reports: ['html'] },
    devDependencies: { 'jest-mpatrol': devDependencies['jest-mpatrol'], mocha: '11', tape: '5', vitest: '3' },
  };
  const dir = newProject({ manifest, files: { '.mocharc.cjs': 'throw 1', 'vitest.config.mjs': 'throw 1' } });
  install(dir);
  const before = fs.readdirSync(dir);
  const report = runProgram([launcher, 'jest-mpatrol', 'doctor'], { cwd: dir, env: WITHOUT_COMPILER });
  for (const unit of [...['Mocha', 'Vitest', 'tape', 'node:test'].map((runner) => `test under ${runner}`), 'process']) {
    for (const bug of ['leak', 'overflow']) expect(report).toContain(`A planted ${bug} fails its ${unit}`);
  }
  expect(report.match(/Correct code passes/g)).toHaveLength(5);
  expect(fs.readdirSync(dir)).toEqual(before);
});

test("pnpm's layout lets the types reach @jest/globals", async () => {
  const manifest = { devDependencies: { ...devDependencies, ...TYPESCRIPT.packages('30') }, jest: undefined };
  const dir = writeProject(scratchFolder(), { manifest, files: TYPESCRIPT.files, languages: ['typescript'] });
  runProgram([programs.pnpm(), 'install', '--ignore-scripts'], { cwd: dir });
  await expectVerdicts(dir, [programs.pnpm(), 'jest']);
});

describe('a git URL', () => {
  const fromGit = { ...devDependencies, 'jest-mpatrol': `git+file://${CHECKOUT}` };

  test('gives the last commit, built as it is installed', async () => {
    const dir = newProject({ manifest: { devDependencies: fromGit } });
    runProgram(['npm', 'install'], { cwd: dir });
    await expectToWork(dir, 'npx');
  });

  test('with scripts blocked either works or says why it cannot', async () => {
    const dir = newProject({ manifest: { devDependencies: fromGit } });
    npmInstall(dir);
    // Before version 11, npm builds a git dependency whatever it is told.
    if (fs.existsSync(path.join(dir, 'node_modules/jest-mpatrol/dist'))) return expectToWork(dir, 'npx');
    const { status, output } = tryProgram(JEST, { cwd: dir });
    expect(output).toContain('jest-mpatrol has not been built');
    expect(status).toBe(1);
  });
});

describe('a user who is not root, with a read-only node_modules', () => {
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const parent = scratchFolder();
  let dir = path.join(parent, 'app');
  let env;
  const setWritable = (flag) => runProgram(['chmod', '-R', flag, path.join(dir, 'node_modules')]);

  beforeAll(() => {
    npmInstall(writeProject(dir, { manifest: { devDependencies } }));
    setWritable('a+rX,a-w');
    fs.chmodSync(parent, 0o755);
  });
  beforeEach(() => {
    const home = scratchFolder();
    fs.chmodSync(home, 0o777);
    env = { HOME: home, XDG_CACHE_HOME: undefined };
  });
  afterAll(() => setWritable('u+w'));

  test.each(['app', 'with space', 'with:colon'])('runs it in the folder "%s"', async (name) => {
    fs.renameSync(dir, (dir = path.join(parent, name)));
    await expectVerdicts(dir, JEST, { env: { ...env, CXX: 'absent-compiler' }, user });
    expect(runProgram([...CLI, 'doctor'], { cwd: dir, env, ...user })).toContain('No problem found.');
  });

  test('needs no home folder', () => expectVerdicts(dir, JEST, { env: { ...env, HOME: '/nonexistent' }, user }));

  test('gets a core built at first run, where none is shipped', async () => {
    setWritable('u+w');
    fs.rmSync(path.join(dir, 'node_modules/jest-mpatrol/cores'), { recursive: true });
    setWritable('a-w');
    const first = await expectVerdicts(dir, JEST, { env, user });
    expect(first.output).toContain(`building the core from source into ${env.HOME}/.cache/jest-mpatrol`);
    const second = await expectVerdicts(dir, JEST, { env: { ...env, CXX: 'absent-compiler' }, user });
    expect(second.output).not.toContain('building the core');
  });
});
