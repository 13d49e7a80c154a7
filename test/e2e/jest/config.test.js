const fs = require('node:fs');
const path = require('node:path');
const { buildNative, checkTitles, createProject, runFixture, runJest } = require('../../support');

const LEAKS = "test('fails: leaks [11 bytes]', () => void require('./faults.node').leak(11));";
const USES_API = `
  const { mpatrol } = require('jest-mpatrol');
  test('passes unchecked', async () => {
    expect(mpatrol.active).toBe(false);
    await expectNoLeaks(() => require('./faults.node').leak(11));
  });`;
const run = (options) => runFixture(undefined, { files: { 'a.test.js': LEAKS }, ...options });

describe('withMpatrol', () => {
  const typed = `
    interface Faults {
      leak(size: number): void;
    }
    const faults: Faults = require('./faults.node');
    test('fails: leaks [11 bytes] [called from a.test.ts:7]', () => {
      faults.leak(11);
    });`;
  const configFile = (config) =>
    `module.exports = require('jest-mpatrol/config').withMpatrol(${JSON.stringify(config)});`;

  test.each([
    ['ts-jest', { preset: 'ts-jest' }],
    ['@swc/jest', { transform: { '\\.ts$': '@swc/jest' }, reporters: ['default'] }],
  ])('joins %s, and follows its source maps', async (_, config) => {
    const tsconfig = JSON.stringify({ compilerOptions: { isolatedModules: true, module: 'commonjs' } });
    const result = await run({
      files: { 'a.test.ts': typed, 'jest.config.js': configFile(config), 'tsconfig.json': tsconfig },
    });
    expect(checkTitles(result)).toEqual([]);
    expect(result.output).toContain('faults.node');
    expect(result.output).not.toMatch(/swc\S*\.node|resolver\S*\.node/);
  });

  test('joins inline projects, each with its options, and names one that it cannot check', async () => {
    const project = (name, more) => ({ displayName: name, testMatch: [`**/${name}.test.js`], transform: {}, ...more });
    const keeps = (title) => `test('${title}', () => void require('./faults.node').keep(12));`;
    const config = {
      globals: { mpatrol: { leaks: 'strict' } },
      projects: [
        project('strict', { globals: { mpatrol: { guardPages: 'off' } } }),
        project('lenient', { globals: { mpatrol: { leaks: 'lost' } } }),
        '<rootDir>/plain',
      ],
    };
    const files = {
      'jest.config.js': configFile(config),
      'strict.test.js': keeps('fails: retains [12 bytes]'),
      'lenient.test.js': keeps('passes: retains'),
      'plain/jest.config.json': '{ "displayName": "left-out", "transform": {} }',
      'plain/p.test.js': "test('passes: unchecked', () => {});",
    };
    const result = await run({ files, args: ['-i'] });
    expect(checkTitles(result)).toEqual([]);
    expect(result.tests).toHaveLength(3);
    expect(result.output).toMatch(/project "left-out" ran unchecked/);
  });
});

describe('a run that cannot be checked', () => {
  test('in full says so, where only a project has the preset', async () => {
    const checked = { preset: 'jest-mpatrol', transform: {}, globals: { mpatrol: { reports: ['json'] } } };
    const files = {
      'jest.config.json': JSON.stringify({ projects: ['<rootDir>/checked', '<rootDir>/plain'] }),
      'checked/jest.config.json': JSON.stringify(checked),
      'checked/a.test.js': LEAKS.replace('./', '../'),
      'plain/jest.config.json': '{ "transform": {} }',
      'plain/b.test.js': "test('passes: unchecked', () => {});",
    };
    const result = await run({ files, args: ['-i'] });
    expect(checkTitles(result)).toEqual([]);
    expect(result.output).toContain('No project but "checked" was checked');
    expect(result.output).toContain('No report was written');
  });

  test('fails where the runner was replaced', async () => {
    const result = await run({ config: { runner: 'jest-runner' } });
    expect(result.file('a.test.js').message).toContain('the "runner" option replaces the runner of the preset');
    expect(result.status).toBe(1);
  });

  test('fails where the testRunner is not jest-circus', async () => {
    const other = "module.exports = async () => require('@jest/test-result').createEmptyTestResult();";
    const result = await run({
      files: { 'a.test.js': LEAKS, 'other.js': other },
      config: { testRunner: './other.js' },
    });
    expect(result.file('a.test.js').message).toContain('needs jest-circus');
  });

  test('passes under a notice with MPATROL=off, whatever the reporters', async () => {
    const files = { 'a.test.js': USES_API, 'b.test.js': USES_API };
    const result = await run({ files, env: { MPATROL: 'off' }, args: ['-w2'], config: { reporters: ['default'] } });
    expect(result.json).toMatchObject({ success: true, numPassedTests: 2 });
    expect(result.output.match(/ran unchecked, because MPATROL=off/g)).toHaveLength(1);
  });

  describe('on a platform without a core', () => {
    const files = { 'a.test.js': USES_API, 'arch.js': "Object.defineProperty(process, 'arch', { value: 's390x' });" };
    // Jest's resolver needs the true architecture, so it loads first.
    const env = { NODE_OPTIONS: '-r unrs-resolver -r ./arch.js' };

    test('passes under a notice', async () => {
      const result = await run({ files, env });
      expect(result.output).toMatch(/linux on s390x is\s+unsupported/);
      expect(result.status).toBe(0);
    });

    test('fails in CI', async () => {
      const result = await run({ files, env: { ...env, CI: 'true' } });
      expect(result.output).toMatch(/linux on s390x is unsupported.*unsupported: 'warn'/);
      expect(result.status).toBe(1);
    });
  });
});

test('a bad option stops the run before any test', async () => {
  const result = await run({ config: { globals: { mpatrol: { leak: 'off' } } } });
  expect(result.output).toContain('Unknown option "leak" in globals.mpatrol. Did you mean "leaks"?');
  expect(result.output).not.toMatch(/a\.test\.js|^\s+at /m);
  expect(result.status).toBe(1);
});

test('MPATROL_OPTIONS overrides one keyword of core, and each worker logs to reportDir', async () => {
  const suite = `test('allocates', () => {
    require('./faults.node').allocateAndFree(4321);
    expect(process.env).toMatchObject({ MPATROL_OPTIONS: 'LOGFILE=mine.log' });
    expect(process.env.LOGDIR).toBeUndefined();
  });`;
  const result = await run({
    files: { 'a.test.js': suite, 'b.test.js': suite },
    config: { globals: { mpatrol: { core: 'LOGALLOCS LOGFILE=theirs.log', reportDir: 'out/deep' } } },
    env: { MPATROL_OPTIONS: 'LOGFILE=mine.log' },
    args: ['-w2', '--no-cache'],
  });
  expect(result.json.success).toBe(true);
  const folder = path.join(result.dir, 'out/deep');
  const logs = fs.readdirSync(folder);
  expect(logs).toEqual([expect.stringMatching(/^mine\.log/), expect.stringMatching(/^mine\.log/)]);
  for (const log of logs) expect(fs.readFileSync(path.join(folder, log), 'utf8')).toContain('4321');
});

describe("the user's own LD_PRELOAD", () => {
  const library = (name) => buildNative(path.join(__dirname, `fixtures/${name}.c`));

  test('is kept', async () => {
    const kept = `test('passes: sees its library', () => {
      expect(require('fs').readFileSync('/proc/self/maps', 'utf8')).toContain('libbystander.so');
      expect(process.env.LD_PRELOAD).toMatch(/^[^: ]*libbystander.so$/);
    });`;
    const result = await run({ files: { 'a.test.js': LEAKS + kept }, env: { LD_PRELOAD: library('libbystander') } });
    expect(checkTitles(result)).toEqual([]);
  });

  test('is refused by name where it replaces malloc', async () => {
    const LD_LIBRARY_PATH = path.dirname(library('librival'));
    const project = createProject(undefined, { files: { 'a.test.js': LEAKS } });
    const result = await runJest(project, { env: { LD_LIBRARY_PATH, LD_PRELOAD: 'librival.so' } });
    expect(result.output).toContain('LD_PRELOAD holds another allocator, librival.so');
    expect(result.status).toBe(1);
  });
});
