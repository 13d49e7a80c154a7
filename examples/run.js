// Runs the named examples, shows what Jest prints, and succeeds only if every verdict is the one that they promise.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const readline = require('node:readline');
const { checkTitles, installSuite, runJest } = require('../test/support');
const { installCheckout } = require('../test/support/create-project');

function buildAddon(dir) {
  installCheckout(path.join(dir, 'node_modules'));
  // With the headers beside Node, node-gyp has nothing to download.
  const prefix = path.resolve(process.execPath, '../..');
  const headers = fs.existsSync(path.join(prefix, 'include/node/node_api.h')) ? [`--nodedir=${prefix}`] : [];
  const args = [require.resolve('node-gyp/bin/node-gyp.js'), 'configure', 'build', '--loglevel=error', ...headers];
  execFileSync(process.execPath, args, { cwd: dir, stdio: 'pipe' });
}

const installPackages = () => installSuite(__dirname);

const BUGGY = { heading: 'the buggy version', env: { VERSION: 'buggy' } };
const FIXED = { heading: 'the fixed version', env: { VERSION: 'fixed' } };
const WITH_BASELINE = ['--config', 'baseline.config.js'];

// A step's `bugs` are the tests that must fail, with what each message must hold. Every other test must pass.
const EXAMPLES = {
  addon: {
    prepare: buildAddon,
    steps: [
      {
        ...BUGGY,
        bugs: {
          'encodes text that is all escapes': '[18 bytes] [buggy.cc:8]',
          'rejects a broken escape': '[10 bytes lost] [buggy.cc:18]',
          'looks up a key': '[FRDOPN] [buggy.cc:31]',
          'survives running out of memory': '[SIGSEGV] [buggy.cc:8]',
        },
      },
      FIXED,
    ],
  },
  baseline: {
    folder: 'addon',
    prepare: buildAddon,
    steps: [
      { heading: 'recording the old bugs', args: WITH_BASELINE, env: { ...BUGGY.env, MPATROL_UPDATE: '1' } },
      { heading: 'the buggy version, with its baseline', args: WITH_BASELINE, env: BUGGY.env },
    ],
  },
  'memory-tests': {
    prepare: buildAddon,
    steps: [
      {
        ...BUGGY,
        bugs: {
          'reads a large file in little memory': '[19000 bytes] [buggy.cc:25]',
          'compares files when memory runs out': '[1024 bytes lost] [only: 2]',
          'refuses a folder': '[file descriptor] [words-] [buggy.cc:13]',
          'finds the longest word': '[19000 bytes] [The baseline has 1024]',
        },
      },
      FIXED,
    ],
  },
  cycle: {
    prepare: buildAddon,
    steps: [{ ...BUGGY, bugs: { 'a table keeps its cursor': '[lost] [cycle] [buggy.cc:5]' } }, FIXED],
  },
  deep: {
    prepare: buildAddon,
    steps: [
      { ...BUGGY, heading: 'the buggy version, which the standard level passes' },
      {
        heading: 'the buggy version, at the deep level',
        env: { ...BUGGY.env, MPATROL: 'deep' },
        bugs: { 'names the page of a new order': '[growth] [buggy.cc:9]' },
      },
      { heading: 'the fixed version, at the deep level', env: { ...FIXED.env, MPATROL: 'deep' } },
    ],
  },
  koffi: {
    prepare: installPackages,
    steps: [
      { ...BUGGY, bugs: { 'resolves a path': '[lost] [buggy.js:6]', 'formats a time': '[ALLOVF] [25 bytes]' } },
      FIXED,
    ],
  },
  'ffi-napi': {
    prepare: installPackages,
    steps: [
      {
        ...BUGGY,
        bugs: { 'names the current folder': '[lost] [buggy.js:9]', 'finds the year of a time': '[ALLOVF] [36 bytes]' },
      },
      FIXED,
    ],
  },
};

async function runStep(dir, { args, env, bugs = {} }) {
  const running = runJest(
    { dir },
    { args, env: { ...env, FORCE_COLOR: process.stdout.hasColors?.() ? '1' : undefined } },
  );
  // That file is this script's own affair.
  readline
    .createInterface(running.child.stderr)
    .on('line', (line) => line.startsWith('Test results written to') || console.log(line));
  const run = await running;
  const verdict = (title) => (title in bugs ? `fails: ${title} ${bugs[title]}` : `passes: ${title}`);
  return checkTitles({ ...run, tests: run.tests.map((test) => ({ ...test, title: verdict(test.title) })) });
}

async function runExample(name) {
  if (!Object.hasOwn(EXAMPLES, name)) {
    throw new Error(`No example is named "${name}". There are: ${Object.keys(EXAMPLES).join(', ')}.`);
  }
  const { folder = name, prepare, steps } = EXAMPLES[name];
  const dir = path.join(__dirname, folder);
  prepare(dir);
  for (const step of steps) {
    console.log(`\n=== ${name}: ${step.heading} ===\n`);
    const problems = await runStep(dir, step);
    if (problems.length > 0) throw new Error(`\nThe ${name} example went wrong:\n\n${problems.join('\n\n')}`);
  }
  const caught = steps.flatMap(({ bugs = {} }) => Object.keys(bugs)).length;
  const bugs = caught === 1 ? 'the bug' : `all ${caught} bugs`;
  if (caught > 0) console.log(`\nThe preset caught ${bugs}, and the fixed version passes.`);
}

async function main(names) {
  for (const name of names) await runExample(name);
}

main(process.argv.length > 2 ? process.argv.slice(2) : ['addon']).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
