// Enumerations cross between C++ and TypeScript by name, and neither compiler sees the other's names.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { locateCore } = require('../../dist/core/locate-core');
const { noticeTaker } = require('../../dist/core/notices');
const { preloadEnvironment } = require('../../dist/core/preload');

function readSources(folder, kind) {
  const root = path.join(__dirname, '../..', folder);
  const names = fs.readdirSync(root, { recursive: true }).filter((name) => kind.test(name) && !/^build\//.test(name));
  return names.map((name) => fs.readFileSync(path.join(root, name), 'utf8')).join('\n');
}

const NATIVE = readSources('native', /\.(h|cc)$/);
const TYPESCRIPT = readSources('src', /\.ts$/);

/** The names in the one passage of `sources` that matches. */
function namesIn(sources, passage, name = /['"](\w+)['"]/g) {
  const passages = [...sources.matchAll(new RegExp(passage, 'g'))];
  expect(passages).toHaveLength(1);
  const names = [...passages[0][0].matchAll(name)].map((match) => match[1]);
  expect(names.length).toBeGreaterThan(1);
  return names;
}

const namesSent = (type) => namesIn(NATIVE, `nameOf\\(${type} \\w+\\) \\{[^]*?\\n\\}`);
const namesTaken = (type) => namesIn(NATIVE, `choice<${type}>\\([^;]*`);

const OF_NO_MISUSE = /^(none|smashedStack|unloadedCode)$/;

test.each([
  ['GuardPages', namesTaken, /type GuardPages =[^;]*/],
  ['GuardedEnd', namesTaken, /type Placement =[^;]*/],
  ['Pattern', namesTaken, /type Fill =[^;]*/],
  ['CheckDepth', namesTaken, /type CheckDepth =[^;]*/],
  ['MisuseCode', namesSent, /const MISUSE_CODES =[^;]*/],
  ['Access', namesSent, /type Access =[^;]*/],
  ['Root', namesSent, /(?<=interface RawReach \{[^}]*)root:[^;]*/],
  ['RuleName', namesSent, /(?<=interface RawReach \{[^}]*)rule:[^;]*/],
  [
    'DetailName',
    (type) =>
      [...namesSent(type), 'passesWithOtherFill', 'failsWithOtherFill'].filter((name) => !OF_NO_MISUSE.test(name)),
    /type PatternPointer =[^;]*;[^;]*/,
  ],
  // A frame in no binary is 'unknown', and has no Owner.
  ['Owner', (type) => [...namesSent(type), 'unknown'], /type FrameOwner =[^;]*/],
])('%s has the same names on both sides', (type, nativeNames, declaration) => {
  expect(nativeNames(type).sort()).toEqual(namesIn(TYPESCRIPT, declaration).sort());
});

test('each moment of a crash has the same name on both sides', () => {
  const sent = new Set(namesIn(NATIVE, /const char\* momentOfCrash\([^)]*\) \{[^]*?\n\}/.source));
  expect([...sent].sort()).toEqual(namesIn(TYPESCRIPT, /type CrashMoment =[^;]*/).sort());
});

test('each notice has a sentence, and each sentence a notice', () => {
  expect(namesSent('Notice').sort()).toEqual(namesIn(TYPESCRIPT, /const SENTENCES = \{[^}]*/, /^ {2}(\w+):/gm).sort());
});

test.each(['MisuseCode', 'Root', 'RuleName', 'Notice', 'DetailName'])(
  'each member of %s is sent under its own name',
  (type) => {
    const members = namesIn(NATIVE, `enum (class )?${type} :[^;]*?\\n\\};`, /^ {2}k?(\w+)/gm);
    const lowerCase = (names) => names.map((name) => name.toLowerCase());
    expect(lowerCase(namesSent(type))).toEqual(lowerCase(members));
  },
);

test.each(['start', 'check'])('%s refuses a name that the core does not know', async (method) => {
  const script = `process._linkedBinding('mpatrol').${method}('sideways')`;
  const env = preloadEnvironment(await locateCore(), process.env);
  const { status, stderr } = spawnSync(process.execPath, ['-e', script], { env, encoding: 'utf8' });
  expect(stderr).toContain('TypeError: The core of jest-mpatrol does not know the name "sideways".');
  expect(status).toBe(1);
});

test('a notice is worded by its name, and an unknown one is an error', () => {
  const take = (name) =>
    noticeTaker({ hasAddons: () => true, unknownFunctions: () => [], takeNotices: () => [name] }, true)();
  expect(take('threadNotStopped')).toEqual([expect.stringContaining('A thread could not be stopped')]);
  expect(() => take('toString')).toThrow('the unknown notice "toString"');
});
