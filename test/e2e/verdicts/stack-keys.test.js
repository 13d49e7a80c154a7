// The core asks V8 only for a JavaScript stack whose frame pointers it has not seen.
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { findCore } = require('../../../dist/core/locate-core');
const { preloadEnvironment } = require('../../../dist/core/preload');
const { createProject } = require('../../support');
const { CHECKOUT } = require('../../support/build-native');

test.each([
  [[], true],
  [['--max-lazy', '--no-opt', '--no-sparkplug'], true],
  [['--always-sparkplug'], false],
  [['--interpreted-frames-native-stack'], true],
])('with the flags %j, each call has its own lines', (flags, isLearnt) => {
  const { dir } = createProject(path.join(__dirname, 'fixtures/stack-keys'));
  const env = preloadEnvironment(findCore(), process.env);
  const output = execFileSync(
    process.execPath,
    ['--expose-gc', '--allow-natives-syntax', ...flags, 'routes.js', CHECKOUT],
    { cwd: dir, env },
  );
  const run = JSON.parse(output);
  expect(Object.keys(run.expected).length).toBeGreaterThan(50);
  expect(run.found).toEqual(run.expected);
  expect(run.isLearnt).toBe(isLearnt);
});
