const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { findOwnAllocator } = require('../../../dist/symbols/own-allocator');
const { scratchFolder } = require('../scratch-folder');

function strippedLibrary(text, call) {
  const binary = path.join(scratchFolder(), 'addon.node');
  const input = `#include <sys/mman.h>\nconst char* f(void* p) { ${call}(p, 1, 4); return "${text}"; }`;
  execFileSync('cc', ['-shared', '-fPIC', '-s', '-xc', '-', '-o', binary], { input });
  return binary;
}

test("finds mimalloc in Jest's own resolver, a stripped Rust addon", () => {
  expect(findOwnAllocator(require.resolve(`@unrs/resolver-binding-linux-${process.arch}-gnu`))).toBe('mimalloc');
});

test.each([
  ['<jemalloc>: Invalid conf pair', 'madvise', 'jemalloc'],
  ['TCMALLOC_RELEASE_RATE', 'madvise', 'tcmalloc'],
  ['Failed to initialise snmalloc.', 'madvise', 'snmalloc'],
  ['faster with jemalloc or mimalloc', 'madvise', undefined],
  ['<jemalloc>: a line that it parses', 'mprotect', undefined],
])('a library that holds %p and calls %s has %p', (text, call, allocator) => {
  expect(findOwnAllocator(strippedLibrary(text, call))).toBe(allocator);
});
