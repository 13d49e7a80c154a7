const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const manifest = require('../../package.json');
const { portabilityProblems } = require('../../scripts/check-cores');
const { buildNative } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const { copyPackage } = require('./copy-package');
const { runProgram, tryProgram } = require('./run-program');
const { expectVerdicts, writeFiles, writeProject } = require('./user-project');

describe('installed at a path with a space and a colon', () => {
  const dir = writeProject(path.join(scratchFolder(), 'my app:2'));
  const { root, core, cli } = copyPackage(dir);
  const cache = scratchFolder();
  const env = { XDG_CACHE_HOME: cache };
  const listPackage = () => fs.readdirSync(root, { recursive: true }).sort();

  test('the preset gives its verdicts, builds nothing, and writes nothing into the package', async () => {
    const before = listPackage();
    const run = await expectVerdicts(dir, [process.execPath, 'node_modules/jest/bin/jest.js'], { env });
    expect(run.output).not.toContain('building the core');
    expect(listPackage()).toEqual(before);
  });

  test('include-dir and lib-dir print paths that need no quotes, with which a C program builds and runs', () => {
    const source = '#include <mpatrol.h>\nint main(void) { free(malloc(1)); }\n';
    writeFiles(dir, { 'main.c': source });
    const [include, lib] = ['include-dir', 'lib-dir'].map((name) => runProgram([...cli, name], { env }));
    expect(fs.realpathSync(path.join(lib, 'libmpatrol.so'))).toBe(core);
    const compile = `cc main.c -I${include} -L${lib} -Wl,-rpath,${lib} -lmpatrol -o main`;
    const loaded = runProgram(['sh', '-c', `${compile} && ./main && ldd main`], { cwd: dir });
    expect(loaded).toContain(`${lib}/libmpatrol.so`);
  });

  // Jest compiles a jest.config.ts with Node10 resolution, which does not read `exports`.
  test.each(['Node10', 'Node16', 'Bundler'])('TypeScript finds the types of each entry with %s resolution', (kind) => {
    const options = { moduleResolution: ts.ModuleResolutionKind[kind] };
    const typed = Object.entries(manifest.exports).filter(([, target]) => target.types);
    const resolve = (entry) =>
      ts.resolveModuleName(path.join(manifest.name, entry), path.join(dir, 'jest.config.ts'), options, ts.sys);
    expect(typed.map(([entry]) => resolve(entry).resolvedModule?.resolvedFileName)).toEqual(
      typed.map(([, { types }]) => fs.realpathSync(path.join(root, types))),
    );
  });

  test("the types need no package of Jest's, and the reporter's fit Jest's own", () => {
    const problemsOf = (source, options) => {
      writeFiles(dir, { 'typed.ts': source });
      const settings = { strict: true, module: ts.ModuleKind.Node16, target: ts.ScriptTarget.ES2022, types: [] };
      const program = ts.createProgram([path.join(dir, 'typed.ts')], { ...settings, ...options });
      return ts.getPreEmitDiagnostics(program).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText));
    };
    const imports = `import 'jest-mpatrol'; import 'jest-mpatrol/config'; import Ours = require('jest-mpatrol/reporter');`;
    expect(problemsOf(imports)).toEqual([]);

    const paths = { '@jest/reporters': [path.dirname(require.resolve('@jest/reporters/package.json'))] };
    const fits = `${imports} import type { Config, Reporter } from '@jest/reporters';
      export const reporter: new (config: Config.GlobalConfig) => Reporter = Ours;`;
    expect(problemsOf(fits, { paths, skipLibCheck: true })).toEqual([]);
  });

  test('a cache that others can write to is passed over', () => {
    const [shared, temporary] = [scratchFolder(), scratchFolder()];
    fs.mkdirSync(path.join(shared, 'jest-mpatrol'));
    fs.chmodSync(path.join(shared, 'jest-mpatrol'), 0o777);
    expect(runProgram([...cli, 'lib-dir'], { env: { XDG_CACHE_HOME: shared, TMPDIR: temporary } })).toMatch(temporary);
  });

  test.each([
    [['frobnicate'], 2, 'there is no command "frobnicate"'],
    [['build', '--fast'], 1, "Unknown option '--fast'"],
    [['lib-dir', 'extra'], 1, "Unexpected argument 'extra'"],
  ])('the arguments %j are refused', (args, status, message) => {
    expect(tryProgram([...cli, ...args], { env })).toMatchObject({ status, stderr: expect.stringContaining(message) });
  });
});

describe('the check of symbol versions', () => {
  function problemsOf(source, arch = process.arch) {
    const dir = scratchFolder();
    writeFiles(dir, { 'libsample.cc': source });
    return portabilityProblems(buildNative(path.join(dir, 'libsample.cc'), { flags: ['-Wl,--as-needed'] }), arch);
  }

  test('accepts the core', () => {
    expect(portabilityProblems(copyPackage(scratchFolder()).core, process.arch)).toEqual([]);
  });

  test('names a function that glibc 2.28 lacks', () => {
    expect(problemsOf('#include <unistd.h>\nint f() { return gettid(); }')).toEqual([
      'it needs GLIBC_2.30, for gettid',
    ]);
  });

  test('names a library that may be missing, and a wrong processor', () => {
    const other = process.arch === 'x64' ? 'arm64' : 'x64';
    expect(problemsOf('int* f() { return new int; }', other)).toEqual(
      expect.arrayContaining([`it is not built for ${other}`, 'it needs libstdc++.so.6']),
    );
  });
});
