// Runs the named examples: each one's buggy version, whose bugs must be caught, and then its fixed one, which must pass.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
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

// For each test that the buggy version fails, what its message must hold.
const EXAMPLES = {
  addon: {
    prepare: buildAddon,
    bugs: {
      'encodes text that is all escapes': '[18 bytes] [buggy.cc:8]',
      'rejects a broken escape': '[10 bytes lost] [buggy.cc:18]',
      'looks up a key': '[FRDOPN] [buggy.cc:31]',
      'survives running out of memory': '[SIGSEGV] [buggy.cc:8]',
    },
  },
  koffi: {
    prepare: installPackages,
    bugs: {
      'resolves a path': '[lost] [buggy.js:6]',
      'formats a time': '[ALLOVF] [25 bytes]',
    },
  },
  'ffi-napi': {
    prepare: installPackages,
    bugs: {
      'names the current folder': '[lost] [buggy.js:9]',
      'finds the year of a time': '[ALLOVF] [36 bytes]',
    },
  },
};

async function runVersion(dir, version, bugs) {
  console.log(`\n=== ${path.basename(dir)}, ${version} version ===\n`);
  const running = runJest(
    { dir },
    { env: { VERSION: version, FORCE_COLOR: process.stdout.hasColors?.() ? '1' : undefined } },
  );
  running.child.stderr.pipe(process.stdout);
  const run = await running;
  const verdict = (title) => (title in bugs ? `fails: ${title} ${bugs[title]}` : `passes: ${title}`);
  return checkTitles({ ...run, tests: run.tests.map((test) => ({ ...test, title: verdict(test.title) })) });
}

async function main(names) {
  for (const name of names) {
    if (!Object.hasOwn(EXAMPLES, name))
      throw new Error(`No example is named "${name}". Try ${Object.keys(EXAMPLES).join(', ')}.`);
    const { prepare, bugs } = EXAMPLES[name];
    const dir = path.join(__dirname, name);
    prepare(dir);
    const problems = [...(await runVersion(dir, 'buggy', bugs)), ...(await runVersion(dir, 'fixed', {}))];
    if (problems.length > 0) throw new Error(`\nThe ${name} example went wrong:\n\n${problems.join('\n\n')}`);
    console.log(`\n${name}: all ${Object.keys(bugs).length} bugs were caught, and the fixed version passes.`);
  }
}

main(process.argv.length > 2 ? process.argv.slice(2) : ['addon']).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
