const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const SOURCE = path.join(__dirname, 'program.c');

// With no padding and no start-up code, most changes land on a table.
const SMALL = ['-shared', '-fPIC', '-nostdlib', '-Wl,--build-id,-z,noseparate-code,-z,norelro,-z,max-page-size=16'];

/** A library with debug information, and the same stripped, with a link to the first. */
function smallBinaries(folder) {
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder });
  run('cc', ...SMALL, '-O1', '-g1', SOURCE, '-o', 'whole.so');
  run('objcopy', '--strip-all', '--add-gnu-debuglink=whole.so', 'whole.so', 'stripped.so');
  return ['whole.so', 'stripped.so'].map((name) => fs.readFileSync(path.join(folder, name)));
}

module.exports = { smallBinaries, SOURCE };
