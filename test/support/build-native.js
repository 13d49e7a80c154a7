const { execFileSync } = require('node:child_process');
const { createHash, randomUUID } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const CHECKOUT = path.resolve(__dirname, '../..');
const CACHE = path.join(CHECKOUT, 'build/fixtures');
const SHARED_ADDONS = path.join(CHECKOUT, 'test/fixtures/addons');

const OWN_HEADERS = [SHARED_ADDONS, path.join(CHECKOUT, 'native/include')];
const INSTALLED_HEADERS = [
  path.resolve(process.execPath, '../../include/node'),
  path.join(CHECKOUT, 'node_modules/nan'),
  path.join(CHECKOUT, 'node_modules/node-addon-api'),
];

// Without optimization and builtins, the compiler keeps each planted bug as it is written.
const BASE_FLAGS = ['-shared', '-fPIC', '-pthread', '-g', '-O0', '-fno-builtin', '-w', '-D_GNU_SOURCE'];
const CXX_STANDARD = parseInt(process.versions.node) > 20 ? '-std=gnu++20' : '-std=gnu++17';
// A stable rustc takes the flag for the legacy mangling only with this variable.
const RUST_COMMAND = ['env', 'RUSTC_BOOTSTRAP=1', 'rustc', '--edition=2021', '--crate-type=cdylib'];

function headersIn(folder) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.filter((name) => name.endsWith('.h')).map((name) => path.join(folder, name));
}

function digest(command, source) {
  const hash = createHash('sha256').update(JSON.stringify([process.version, command]));
  for (const file of [source, ...[path.dirname(source), ...OWN_HEADERS].flatMap(headersIn)]) {
    hash.update(fs.readFileSync(file));
  }
  return hash.digest('hex').slice(0, 16);
}

function cCommand(source, compilers) {
  return [
    ...(source.endsWith('.c') ? [compilers.CC || 'cc'] : [compilers.CXX || 'c++', CXX_STANDARD]),
    ...BASE_FLAGS,
    ...[...OWN_HEADERS, ...INSTALLED_HEADERS].map((folder) => `-I${folder}`),
    // A Node that shares its libuv, OpenSSL and zlib has their headers here.
    `-idirafter${path.resolve(process.execPath, '../../include')}`,
  ];
}

/**
 * Compiles one C, C++ or Rust file, once, and returns the binary's path: `libx.c` gives `libx.so`, and `x.cc` gives `x.node`.
 * A comment `// flags: -O2 -s` in the source adds flags, as `flags` does.
 *
 * @param {string} source
 * @param {{ flags?: string[], compilers?: { CC?: string, CXX?: string } }} [options]
 * @returns {string}
 */
function buildNative(source, { flags = [], compilers = process.env } = {}) {
  const { name, ext } = path.parse(source);
  const [compiler, ...args] = [
    ...(ext === '.rs' ? RUST_COMMAND : cCommand(source, compilers)),
    source,
    ...(/^\/\/ flags: (.+)$/m.exec(fs.readFileSync(source, 'utf8'))?.[1].split(' ') ?? []),
    ...flags,
  ];
  const binary = path.join(
    CACHE,
    digest([compiler, ...args], source),
    name + (name.startsWith('lib') ? '.so' : '.node'),
  );
  if (fs.existsSync(binary)) return binary;

  // Test files run in parallel, and a rename never shows them half a binary.
  fs.mkdirSync(path.dirname(binary), { recursive: true });
  const partial = `${binary}.${randomUUID()}`;
  execFileSync(compiler, [...args, '-o', partial], { stdio: 'pipe' });
  fs.renameSync(partial, binary);
  return binary;
}

module.exports = { buildNative, CHECKOUT, SHARED_ADDONS };
