// Suites of other test runners: plain, under `jest-mpatrol run`, and with LeakSanitizer preloaded.
const fs = require('node:fs');
const path = require('node:path');
const { generated } = require('./generate');

const RUN = [process.execPath, path.join(__dirname, 'node_modules/jest-mpatrol/dist/cli/jest-mpatrol.js'), 'run', '--'];

const commandOf = (name) => path.join(__dirname, '../node_modules/.bin', name);

function compared(dir, args, counted) {
  const command = [process.execPath, ...args];
  const common = { dir, countTests: (output) => counted.exec(output)?.[1] };
  return [
    { label: 'plain', checker: 'plain', command, ...common },
    { label: 'jest-mpatrol run', checker: 'plain', command: [...RUN, ...command], ...common },
    { label: 'LeakSanitizer', checker: 'LeakSanitizer', command, ...common },
  ];
}

function mocha() {
  const setup = ['--require', path.join(__dirname, 'mocha-globals.js'), '--timeout=0'];
  return compared(path.join(__dirname, 'addons'), [commandOf('mocha'), ...setup, '*.test.js'], /(\d+) passing/);
}

/** The suite of classic-level, as the sweep runs it. */
function tape() {
  const dir = generated('tape', []);
  fs.writeFileSync(path.join(dir, 'index.js'), "module.exports = require('classic-level');\n");
  fs.copyFileSync(path.join(__dirname, '../test/sweep/suites/classic-level.js'), path.join(dir, 'suite.js'));
  return compared(dir, [commandOf('tape'), 'suite.js'], /^# tests (\d+)$/m);
}

module.exports = { mocha, tape };
