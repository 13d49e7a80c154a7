const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { holdsLibffi } = require('../../../dist/symbols/ffi-library');
const { scratchFolder } = require('../scratch-folder');

test.each([
  ['/ffiXXXXXX', 'dlopen', true],
  ['/tmpXXXXXX', 'dlopen', false],
  ['/ffiXXXXXX', 'access', false],
])('a stripped library that makes the name %p and calls %s holds libffi: %p', (name, call, holds) => {
  const binary = path.join(scratchFolder(), 'addon.node');
  const input = `#include <dlfcn.h>\n#include <unistd.h>\nvoid f() { char name[] = "${name}"; ${call}(name, 1); }`;
  execFileSync('cc', ['-shared', '-fPIC', '-s', '-O2', '-xc', '-', '-o', binary], { input });
  expect(holdsLibffi(binary)).toBe(holds);
});
