// The ways to run Jest that the benchmark compares. One that is not installed is null.
const { execFileSync, spawnSync } = require('node:child_process');
const path = require('node:path');

function preloaded(library, env) {
  const file = execFileSync('cc', [`-print-file-name=${library}`], { encoding: 'utf8' }).trim();
  return path.isAbsolute(file) ? { env: { LD_PRELOAD: file, ...env } } : null;
}

function wrapped(...wrapper) {
  return spawnSync(wrapper[0], ['--version']).error ? null : { wrapper };
}

module.exports = {
  plain: {},
  reuse: { env: { NODE_OPTIONS: `--require=${JSON.stringify(path.join(__dirname, 'reuse-scripts.js'))}` } },
  preset: { config: { preset: 'jest-mpatrol' } },
  'preset, no cache': { config: { preset: 'jest-mpatrol' }, env: { NODE_DISABLE_COMPILE_CACHE: '1' } },
  deep: { config: { preset: 'jest-mpatrol' }, env: { MPATROL: 'deep' } },
  LeakSanitizer: preloaded('liblsan.so'),
  heaptrack: wrapped('heaptrack', '--output', path.join(__dirname, 'build/heaptrack')),
  AddressSanitizer: preloaded('libasan.so', { ASAN_OPTIONS: 'alloc_dealloc_mismatch=0' }),
  Valgrind: wrapped('valgrind', '--leak-check=full', '--quiet'),
};
