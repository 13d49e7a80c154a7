const fs = require('node:fs');
const path = require('node:path');
const { createProject } = require('../../support');

const GLOBALS = path.join(__dirname, 'fixtures/globals');
const MOCHA = ['mocha', '--require=./globals/mocha.js', '--ui=jest', '--timeout=30000'];

/** The command that runs these files, which are written for Jest, under each host. */
const RUNNERS = {
  Mocha: (files) => [...MOCHA, ...files],
  'Mocha in parallel': (files) => [...MOCHA, '--parallel', '--jobs=2', ...files],
  'node --test': (files) => ['node', '--require=./globals/node-test.js', '--test', ...files],
  Vitest: (files) => ['vitest', 'run', '--root=.', '--config=globals/vitest.config.mjs', ...files],
  tape: (files) => ['tape', '-r', './globals/tape.js', ...files],
};

/** Like `createProject`, with what gives those files Jest's globals. */
function createSharedProject(fixture, options) {
  const project = createProject(fixture, options);
  fs.cpSync(GLOBALS, path.join(project.dir, 'globals'), { recursive: true });
  return project;
}

/** Under tape, a suite is a test too. */
const withoutSuites = (run) => ({
  ...run,
  tests: run.tests.filter(({ title }) => /^(passes|warns|fails):/.test(title)),
});

module.exports = { withoutSuites, createSharedProject, RUNNERS };
