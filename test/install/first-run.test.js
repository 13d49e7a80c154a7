// The package's sources are swapped for one small file, so that each build takes a moment.
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { scratchFolder } = require('../unit/scratch-folder');
const { copyPackage } = require('./copy-package');
const { runProgram, tryProgram } = require('./run-program');
const { writeFiles, writeProject } = require('./user-project');

const dir = writeProject(path.join(scratchFolder(), 'my app:2'));
const { root, core, cli } = copyPackage(dir);
const sources = path.join(root, 'native');
const setSource = (text) => writeFiles(sources, { 'new-folder/only.cc': text });
const exporting = (name) => `extern "C" __attribute__((visibility("default"))) void ${name}() {}\n`;

beforeAll(() => {
  fs.rmSync(core);
  for (const name of runProgram([process.execPath, path.join(sources, 'gyp/sources.js')]).split('\n')) {
    fs.rmSync(path.join(sources, name));
  }
});

test('two processes share one build, later ones reuse it, and changed sources get their own', async () => {
  setSource(exporting('first_version'));
  // A sanitizer that is meant for the user's addon must not reach the core.
  const env = { ...process.env, XDG_CACHE_HOME: scratchFolder(), CXXFLAGS: '--no-such-flag' };
  const start = () => promisify(execFile)(cli[0], [cli[1], 'build'], { env });
  const [one, other] = await Promise.all([start(), start()]);
  const built = one.stdout.trim();
  expect(other.stdout).toBe(one.stdout);
  expect((one.stderr + other.stderr).match(/building the core from source/g)).toHaveLength(1);
  expect(built).toMatch(env.XDG_CACHE_HOME);
  expect(fs.readFileSync(built).includes('first_version')).toBe(true);
  expect(fs.readdirSync(path.dirname(built))).toEqual(['libmpatrol.so', 'planted.node']);
  expect(await start()).toEqual({ stdout: one.stdout, stderr: '' });

  setSource(exporting('second_version'));
  expect(fs.readFileSync(runProgram([...cli, 'build'], { env })).includes('second_version')).toBe(true);
});

test("a failed build shows the compiler's error, and leaves neither a core nor a lock", () => {
  setSource('#error this will not compile\n');
  const cache = scratchFolder();
  const { status, stderr } = tryProgram([...cli, 'build'], { env: { XDG_CACHE_HOME: cache } });
  expect(stderr).toMatch(/could not be built[^]*this will not compile/);
  expect(status).toBe(1);
  expect(fs.readdirSync(cache, { recursive: true }).filter((name) => /\.(so|lock)/.test(name))).toEqual([]);
});

test('without a compiler, Jest fails and says what to install', () => {
  const env = { XDG_CACHE_HOME: scratchFolder(), CXX: 'absent-compiler' };
  const { status, stderr } = tryProgram([process.execPath, 'node_modules/jest/bin/jest.js'], { cwd: dir, env });
  expect(stderr).toMatch(/has no absent-compiler[^]*Install g\+\+, make and python3/);
  expect(status).toBe(1);
});
