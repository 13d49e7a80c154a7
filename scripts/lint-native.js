// Usage: lint-native.js [file...]. Runs clang-format and clang-tidy on the files, or on all C and C++ in the repository.
const { execFile, execFileSync } = require('node:child_process');
const { availableParallelism } = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');
const { javaHeaders } = require('../test/support/java-home');

const ROOT = path.join(__dirname, '..');
const OWN_HEADERS = ['native', 'native/include', 'test/fixtures/addons'];
const INSTALLED_HEADERS = [
  path.resolve(process.execPath, '../../include/node'),
  'node_modules/nan',
  'node_modules/node-addon-api',
  ...javaHeaders,
];

function allFiles() {
  // A release's files are never edited.
  const patterns = ['*.c', '*.cc', '*.h', ':!test/released/fixtures'];
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard', ...patterns];
  return execFileSync('git', args, { cwd: ROOT, encoding: 'utf8' }).split('\0').filter(Boolean);
}

function compilerFlags(file) {
  return [
    ...(file.endsWith('.c') ? ['-std=gnu11'] : ['-std=gnu++17', '-fsized-deallocation']),
    ...['-w', '-D_GNU_SOURCE', '-DNODE_GYP_MODULE_NAME=addon'],
    ...OWN_HEADERS.map((folder) => `-I${folder}`),
    ...INSTALLED_HEADERS.map((folder) => `-isystem${folder}`),
  ];
}

async function run([program, ...args]) {
  try {
    await promisify(execFile)(program, args, { cwd: ROOT, maxBuffer: Infinity });
  } catch (error) {
    console.error(error.code === 'ENOENT' ? `${program} is not installed.` : error.stdout + error.stderr);
    process.exitCode = 1;
  }
}

const files = process.argv.length > 2 ? process.argv.slice(2).map((file) => path.resolve(file)) : allFiles();
const commands = [
  ['clang-format', '--dry-run', '--Werror', ...files],
  // Headers are checked through the files that include them.
  ...files
    .filter((file) => !file.endsWith('.h'))
    .map((file) => ['clang-tidy', '--quiet', file, '--', ...compilerFlags(file)]),
].values();

for (let lane = 0; lane < availableParallelism(); lane++) {
  (async () => {
    for (const command of commands) await run(command);
  })();
}
