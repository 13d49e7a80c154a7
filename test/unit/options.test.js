const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const fc = require('fast-check');
const { OPTION_TABLE, readOptions } = require('../../dist/options/read-options');

const read = (mpatrol, env = {}, platform = 'linux') =>
  readOptions({ rootDir: '/app', globals: { mpatrol } }, env, platform);

test('a project without options gets the defaults', () => {
  expect(read(undefined)).toEqual({
    level: 'standard',
    repeat: 10,
    leaks: 'lost',
    guardPages: 'sample',
    pinpoint: true,
    children: false,
    suppressions: [],
    baseline: undefined,
    baselineTolerance: 0.1,
    reports: [],
    reportDir: '/app/mpatrol-report',
    core: '',
    unsupported: 'warn',
  });
});

test('mpatrol.supp is used where it exists', () => {
  const rootDir = fs.mkdtempSync(path.join(os.tmpdir(), 'options-'));
  fs.writeFileSync(path.join(rootDir, 'mpatrol.supp'), '');
  expect(readOptions({ rootDir }, {}).suppressions).toEqual([path.join(rootDir, 'mpatrol.supp')]);
  fs.rmSync(rootDir, { recursive: true });
});

test('paths are taken from the root of the project', () => {
  expect(
    read({ suppressions: ['a.supp', '<rootDir>/a.supp', '/b.supp'], baseline: '<rootDir>/../k.json', reportDir: 'o' }),
  ).toMatchObject({ suppressions: ['/app/a.supp', '/b.supp'], baseline: '/k.json', reportDir: '/app/o' });
  expect(read({ suppressions: 'a.supp' }).suppressions).toEqual(['/app/a.supp']);
});

test.each([
  [{ CI: 'true' }, 'linux', 'fail'],
  [{ CI: 'true' }, 'darwin', 'warn'],
  [{ CI: 'false' }, 'linux', 'warn'],
  [{ CI: '' }, 'linux', 'warn'],
])('with %j on %s, an unsupported platform defaults to %s', (env, platform, expected) => {
  expect(read({}, env, platform).unsupported).toBe(expected);
});

test('MPATROL=deep overrides the level, and no other value does', () => {
  expect(read({}, { MPATROL: 'deep' }).level).toBe('deep');
  expect(read({ level: 'standard' }, { MPATROL: 'Deep' }).level).toBe('deep');
  expect(read({ level: 'deep' }, { MPATROL: 'on' }).level).toBe('deep');
});

test('MPATROL_OPTIONS comes after the keywords of the config', () => {
  expect(read({ core: 'LIMIT=5 PROF' }, { MPATROL_OPTIONS: 'LIMIT=9' }).core).toBe('LIMIT=5 PROF LIMIT=9');
});

test.each([
  [{ leak: 'off' }, 'Unknown option "leak" in globals.mpatrol. Did you mean "leaks"?'],
  [{ guardpages: 'off' }, 'Did you mean "guardPages"?'],
  [{ level: 'depp' }, "Did you mean 'deep'?"],
  [{ repeat: 0 }, '"repeat" must be a whole number above 0, not 0.'],
  [{ repeat: '10' }, '"repeat" must be a whole number'],
  [{ toString: 1 }, 'Unknown option "toString"'],
  [{ leaks: 'strikt' }, `"leaks" must be one of 'lost', 'strict', 'off', not 'strikt'. Did you mean 'strict'?`],
  [{ guardPages: false }, "Did you mean 'off'?"],
  [{ reports: ['htm'] }, "Did you mean 'html'?"],
  [{ reports: 'json' }, `"reports" must be a list, not 'json'. Did you mean [ 'json' ]?`],
  [{ baselineTolerance: '10%' }, '"baselineTolerance" must be a share'],
  [{ baselineTolerance: false }, "Did you mean 'off'?"],
  [{ baselineTolerance: -1 }, '"baselineTolerance" must be a share'],
  [{ baseline: true }, '"baseline" must be a path, not true'],
  [{ suppressions: ['a', ''] }, '"suppressions" must be a path'],
  [{ core: 'LIMT=1' }, '"core" is not valid: unknown keyword "LIMT"; did you mean LIMIT?'],
  ['strict', "globals.mpatrol must be an object of options, not 'strict'"],
])('%j is refused', (written, message) => {
  expect(() => read(written)).toThrow(message);
});

test('a bad keyword in the environment names the variable', () => {
  expect(() => read({}, { MPATROL_OPTIONS: 'LIMT=1' })).toThrow(/MPATROL_OPTIONS.*"LIMT"/);
});

test('every problem is listed at once', () => {
  expect(() => read({ leak: 1, guardPages: 2 })).toThrow(/"leak".*\n.*"guardPages"/);
});

test('any value is either accepted or refused by name', () => {
  const property = fc.property(fc.constantFrom(...Object.keys(OPTION_TABLE)), fc.anything(), (name, value) => {
    try {
      read({ [name]: value });
    } catch (error) {
      expect(error.message).toMatch(`The option "${name}" `);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
