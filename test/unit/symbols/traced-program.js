const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { scratchFolder } = require('../scratch-folder');

const SOURCE = path.join(__dirname, 'fixtures/traced.cc');

/** Builds the program as node-gyp builds an addon: in `build/`, from `../src/`. Gives it with its own real stack. */
function buildTracedProgram(flags = ['-g']) {
  const root = scratchFolder();
  const source = path.join(root, 'src/traced.cc');
  const binary = path.join(root, 'build/traced');
  fs.cpSync(SOURCE, source);
  fs.mkdirSync(path.dirname(binary));
  fs.writeFileSync(path.join(root, 'package.json'), '{}');
  const args = ['-O1', '-fPIE', '-pie', '-rdynamic', '-Wl,--build-id', ...flags, '../src/traced.cc', '-o', binary];
  execFileSync('c++', args, { cwd: path.dirname(binary) });
  const offsets = execFileSync(binary, { encoding: 'utf8' }).trim().split('\n').map(Number);
  return { root, source, binary, offsets };
}

module.exports = { buildTracedProgram, SOURCE };
