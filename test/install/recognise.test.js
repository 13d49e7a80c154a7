// What the doctor makes of a project's files. No runner is started.
const path = require('node:path');
const { checkRunner } = require('../../dist/doctor/check-runner');
const { recognise } = require('../../dist/doctor/recognise');
const { scratchFolder } = require('../unit/scratch-folder');
const { runProgram } = require('./run-program');
const { writeFiles } = require('./user-project');

const NPM_DEFAULT = 'echo "Error: no test specified" && exit 1';
const FILES = {
  'plain.js': "require('jest-mpatrol');",
  'native.mjs': "import { test } from 'node:test';",
  'taped/index.js': "const test = require('tape');",
  'starts-jest.js': "require('jest').run();",
  'test/mocha.js': '',
};

const workspace = scratchFolder();
let projects = 0;

function examine(manifest, files, folder = '.') {
  const dir = path.join(workspace, String(projects++));
  writeFiles(dir, { 'package.json': manifest, ...FILES, ...files });
  const { jest, suite } = recognise(path.join(dir, folder));
  const diagnoses = suite ? checkRunner(suite) : [];
  const lines = diagnoses.flatMap(({ level, text, details = [] }) => [`${level} ${text}`, ...details]);
  return { jest, runners: suite?.runners.map(({ name }) => name).join(), text: lines.join('\n'), last: lines.at(-1) };
}

const withTest = (test, scripts) => ({ scripts: { test, ...scripts } });

test.each([
  ['standard && nyc --reporter=lcov mocha test/', 'Mocha'],
  ['standard --env mocha && echo jest # ava', ''],
  ['eslint . ; A=1 cross-env B="x y" c8 npx mocha@10 2>&1 | tap-spec', 'Mocha'],
  ['node --expose-gc ./node_modules/mocha/bin/_mocha', 'Mocha'],
  ['node test/mocha.js', 'a plain script'],
  ['node plain.js && vitest run', 'Vitest'],
  ['tsx --test-reporter tap --test test/*.ts', 'node:test'],
  ['node plain.js --test', 'a plain script'],
  ['node -r dotenv/config native.mjs', 'node:test'],
  ['node taped', 'tape'],
  ['node absent.js > mocha', ''],
  ['sh -c "ava && uvu test"', 'AVA,uvu'],
  ['echo "a && mocha" && make check', ''],
  ['npm run -s test:unit -- --bail', 'Mocha'],
  ['npm run test:unit --workspace other', ''],
  ['yarn test:unit && pnpm exec ava && yarn tap', 'Mocha,AVA,tap'],
  ['node --run test:unit', 'Mocha'],
  ['run-s lint test:*', 'Mocha'],
  ['npm-run-all "test:**"', 'Mocha,Jasmine'],
  ['concurrently "npm:test:unit" "qunit"', 'Mocha,QUnit'],
  ['npm run hooked', 'lab'],
  ['npm test', ''],
  ['npm run constructor', ''],
])('the script %s runs "%s"', (script, runners) => {
  const scripts = { 'test:unit': 'mocha', 'test:a:b': 'jasmine', hooked: 'tsc', posthooked: 'lab' };
  const { text, ...found } = examine(withTest(script, runners === '' ? { hooked: 'tsc' } : scripts));
  expect(found).toEqual({ jest: 'absent', runners, last: 'npx jest-mpatrol run -- npm test' });
  expect(text).not.toMatch(/^problem/m);
});

test("another package's script of the same name is not followed", () => {
  expect(examine(withTest('npm run all', { all: 'ava' })).runners).toBe('AVA');
  expect(examine(withTest('npm run all --workspaces', { all: 'ava' })).runners).toBe('');
});

const JEST = { devDependencies: { jest: '30' } };
const PRESET = { 'jest.config.js': "module.exports = { preset: 'jest-mpatrol' };" };

test.each([
  ['a script that runs it', withTest('tsc && node node_modules/jest/bin/jest.js'), {}, 'used', undefined],
  ['a script that runs it through react-scripts', withTest('react-scripts test'), {}, 'used', undefined],
  ['a dependency and no script', JEST, {}, 'used', undefined],
  ['a script that hides its runner', { ...JEST, ...withTest('gulp test') }, {}, 'used', undefined],
  ['a file that starts it', { ...JEST, ...withTest('node starts-jest.js') }, {}, 'used', undefined],
  ['a config, and a plain script', { jest: {}, ...withTest('node plain.js') }, {}, 'used', undefined],
  ['Mocha installed and not run', { ...withTest('jest'), devDependencies: { mocha: '1' } }, {}, 'used', undefined],
  ['a plain script after it', withTest('jest && node plain.js'), {}, 'used', undefined],
  ['Mocha after it', withTest('jest && mocha'), {}, 'used', 'Mocha'],
  ['Mocha in another script', withTest('jest', { 'test:native': 'mocha' }), {}, 'used', 'Mocha'],
  ['the preset, and a script that runs Mocha', withTest('mocha'), PRESET, 'used', 'Mocha'],
  ['a dependency, and a script that runs Mocha', { ...JEST, ...withTest('mocha') }, {}, 'aside', 'Mocha'],
  ['a dependency, and a plain script', { ...JEST, ...withTest('node plain.js') }, {}, 'aside', 'a plain script'],
  ['no sign of it', {}, {}, 'absent', ''],
])('Jest, with %s', (_, manifest, files, jest, runners) => {
  expect(examine(manifest, files)).toMatchObject({ jest, runners });
});

test.each([
  [{ ...withTest(NPM_DEFAULT), devDependencies: { mocha: '1' } }, {}, 'npx jest-mpatrol run -- mocha'],
  [{}, { 'vitest.config.ts': '' }, 'npx jest-mpatrol run -- vitest run'],
  [{ ava: {} }, {}, 'npx jest-mpatrol run -- ava'],
  [{ devDependencies: { tape: '5' } }, {}, "npx jest-mpatrol run -- tape 'test/**/*.js'"],
  [withTest('standard', { 'test:watch': 'mocha -w', unit: 'mocha' }), {}, 'npx jest-mpatrol run -- npm run unit'],
  [withTest('mocha'), { 'pnpm-lock.yaml': '' }, 'pnpm exec jest-mpatrol run -- pnpm test'],
  [withTest('mocha'), { 'yarn.lock': '' }, 'yarn jest-mpatrol run -- yarn test'],
  [{ ...withTest('mocha'), packageManager: 'yarn@4.0.0' }, {}, 'yarn jest-mpatrol run -- yarn test'],
])('for %j with %j the command is %s', (manifest, files, command) => {
  expect(examine(manifest, files).last).toBe(command);
});

test("a workspace's package has the manager of its top, and a folder the scripts of its package", () => {
  const files = { 'pnpm-lock.yaml': '', 'app/package.json': withTest('ava'), 'app/src/a.js': '' };
  expect(examine({}, files, 'app/src').last).toBe('pnpm exec jest-mpatrol run -- pnpm test');
});

test("a script's name stays text in the command, and one that cannot be printed is not offered", () => {
  const name = 'test it\'s $(echo x) `y` "z" *; \\';
  const { last } = examine({ scripts: { [name]: 'mocha' } });
  expect(runProgram(['sh', '-c', `npx() { printf '%s' "$6"; }; ${last}`])).toBe(name);
  expect(examine({ scripts: { 'test\n': 'mocha' } }).text).toMatch(/^note No test script/);
});

test.each([
  ['mocha', /^ok .* Mocha: each test gets a verdict.\nnote Mocha is not installed/],
  ['node --test', /^ok .* node:test: each test gets a verdict.\nok To check/],
  ['ava', /^ok .* AVA: each process gets a verdict/],
  ['make check', /^note .* does not show which runner/],
  ['vitest', /keeps watching/],
  ['vitest run', /^(?![^]*watching)/],
  ['bun test', /^problem .* Bun, whose tests cannot be checked.$/],
  ['mocha && karma start', /^note .* Karma, whose tests cannot be checked.\nok To check/m],
  ['cross-env NODE_OPTIONS=--expose-gc mocha', /^ok .* runs Mocha/],
  ['export NODE_OPTIONS=--expose-gc; A=b mocha', /^ok .* runs Mocha/],
])('what is said of the script %s', (script, said) => {
  expect(examine(withTest(script)).text).toMatch(said);
});

test.each(['{', 'null', '[]', '7', '{"scripts":"x"}', '{"scripts":{"test":7},"packageManager":7}'])(
  'the manifest %s shows no runner',
  (text) => expect(examine(text).text).toMatch(/^note No test script and no runner/),
);
