// A project outside the checkout, with one addon and tests whose titles state their verdicts.
const fs = require('node:fs');
const path = require('node:path');
const { buildNative, SHARED_ADDONS } = require('../support/build-native');
const { checkTitles } = require('../support/check-titles');
const { runJest } = require('../support/run-jest');
const { runProgram, USER_SHELL } = require('./run-program');

const ADDON = path.join(SHARED_ADDONS, 'faults.cc');
const SUITE = { commonjs: 'commonjs.test.cjs', esm: 'esm.test.mjs', typescript: 'typescript.test.ts' };

/** What a project needs for ts-jest to check the types of its tests. */
const TYPESCRIPT = {
  packages: (jest) => ({ '@jest/globals': jest, '@types/node': '20', 'ts-jest': '29.4', typescript: '5.9' }),
  files: {
    'jest.config.js': `module.exports = require('jest-mpatrol/config').withMpatrol({
      preset: 'ts-jest',
      testRegex: '[.]test[.](cjs|mjs|ts)$',
    });`,
    'tsconfig.json': { compilerOptions: { strict: true, target: 'es2022', esModuleInterop: true, skipLibCheck: true } },
  },
};

const npmInstall = (cwd) => runProgram(['npm', 'install', '--ignore-scripts', '--prefer-offline'], { cwd });

/** Writes files by relative path. What is not text is written as JSON. */
function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
}

function writeProject(dir, { manifest, languages = ['commonjs'], files, addon = buildNative(ADDON) } = {}) {
  writeFiles(dir, { 'package.json': { name: 'app', private: true, jest: { preset: 'jest-mpatrol' }, ...manifest } });
  writeFiles(dir, files ?? {});
  fs.copyFileSync(addon, path.join(dir, 'faults.node'));
  for (const name of languages.map((language) => SUITE[language])) {
    fs.copyFileSync(path.join(__dirname, 'fixtures/suite', name), path.join(dir, name));
  }
  return dir;
}

/** `command` is two words, such as `npx jest`. The other options are those of `runJest`. */
async function expectVerdicts(dir, [node, jest], { env, ...options } = {}) {
  const run = await runJest({ dir, sources: [ADDON] }, { node, jest, env: { ...USER_SHELL, ...env }, ...options });
  expect(checkTitles(run).join('\n\n')).toBe('');
  return run;
}

module.exports = { ADDON, expectVerdicts, npmInstall, TYPESCRIPT, writeFiles, writeProject };
