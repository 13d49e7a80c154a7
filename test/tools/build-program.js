const { execFileSync } = require('node:child_process');
const path = require('node:path');

/** Compiles a fixture into `folder`, with every call left as it is written, and returns the program's path. */
function buildProgram(fixture, folder, flags = []) {
  const program = path.join(folder, path.parse(fixture).name);
  const compiler = fixture.endsWith('.c') ? 'cc' : 'c++';
  const source = path.join(__dirname, 'fixtures', fixture);
  execFileSync(compiler, ['-g', '-fno-builtin', '-pthread', '-w', source, '-o', program, ...flags]);
  return program;
}

module.exports = { buildProgram };
