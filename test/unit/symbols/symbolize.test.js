const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { markedLine } = require('../../support');
const { testNeeding } = require('../../support/needs');
const { scratchFolder } = require('../scratch-folder');
const { buildTracedProgram, SOURCE } = require('./traced-program');

const program = buildTracedProgram();
const at = (name) => markedLine([SOURCE], name);
const WITH_LINES = [
  [expect.stringContaining('inlined'), at('inlined')],
  ['shop::hidden()', at('hidden')],
  ['int shop::exported<int>(int)', at('exported')],
  ['main', at('main')],
];
const NAMES_ONLY = [['shop::hidden()'], ['int shop::exported<int>(int)'], ['main']];
const EXPORTS_ONLY = [[undefined], ['int shop::exported<int>(int)'], ['main']];

const { env } = process;
beforeEach(() => {
  jest.resetModules();
  process.env = { ...env };
});

function symbolize(module, { offsets = program.offsets, owner = 'addon' } = {}) {
  return require('../../../dist/symbols/symbolize').symbolize([
    offsets.map((offset) => ({ module, offset, owner })),
  ])[0];
}

const brief = (frames) =>
  frames.map((frame) =>
    frame.file ? [frame.function, `${path.basename(frame.file)}:${frame.line}`] : [frame.function],
  );

function locate(tool) {
  return env.PATH.split(':')
    .map((folder) => path.join(folder, tool))
    .find((candidate) => fs.existsSync(candidate));
}

function keepOnlyTools(...tools) {
  process.env.PATH = scratchFolder();
  for (const tool of tools) fs.symlinkSync(locate(tool), path.join(process.env.PATH, tool));
}

/** Copies the program to a new folder, and runs objcopy there with each list of arguments. */
function variant(...steps) {
  const folder = scratchFolder();
  fs.copyFileSync(program.binary, path.join(folder, 'traced'));
  for (const args of steps) execFileSync('objcopy', args, { cwd: folder });
  return path.join(folder, 'traced');
}

const KEEP_DEBUG = ['--only-keep-debug', 'traced', 'traced.debug'];
const STRIP_AND_LINK = ['--strip-all', '--add-gnu-debuglink=traced.debug', 'traced'];

describe('with debug information', () => {
  for (const tool of ['addr2line', 'llvm-symbolizer']) {
    testNeeding(tool, locate(tool))(`${tool} gives each line, and a frame for each inlined function`, () => {
      keepOnlyTools(tool, 'c++filt');
      const frames = symbolize(program.binary);
      expect(brief(frames)).toEqual(WITH_LINES);
      expect(frames[0]).toMatchObject({ file: program.source, offset: program.offsets[0], owner: 'addon' });
    });
  }

  test('an address is looked up once', () => {
    const first = symbolize(program.binary);
    keepOnlyTools();
    expect(symbolize(program.binary)).toEqual(first);
  });

  test('with no symbolizer, the symbol table still names functions', () => {
    keepOnlyTools('c++filt');
    expect(brief(symbolize(program.binary))).toEqual(NAMES_ONLY);
  });

  test('with no tool at all and no core, names stay mangled', () => {
    keepOnlyTools();
    expect(brief(symbolize(program.binary))).toEqual([
      ['_ZN4shopL6hiddenEv'],
      ['_ZN4shop8exportedIiEET_S1_'],
      ['main'],
    ]);
  });

  test.each(['node', 'system'])('the lines of a %s frame are not read', (owner) => {
    expect(brief(symbolize(program.binary, { owner }))).toEqual(NAMES_ONLY);
  });

  test('sources are found in a package that has moved since it was built', () => {
    const { root, offsets } = buildTracedProgram();
    const moved = path.join(scratchFolder(), 'a: b');
    fs.renameSync(root, moved);
    expect(symbolize(path.join(moved, 'build/traced'), { offsets })[0].file).toBe(path.join(moved, 'src/traced.cc'));
  });
});

describe('a stripped binary', () => {
  test('names what it exports, and never gives a neighbour for what it hides', () => {
    expect(brief(symbolize(variant(['--strip-all', 'traced'])))).toEqual(EXPORTS_ONLY);
  });

  test.each(['.', '.debug'])('finds its debug file by link in %s', (place) => {
    const binary = variant(KEEP_DEBUG, STRIP_AND_LINK);
    const folder = path.join(binary, '..', place);
    fs.mkdirSync(folder, { recursive: true });
    fs.renameSync(`${binary}.debug`, path.join(folder, 'traced.debug'));
    expect(brief(symbolize(binary))).toEqual(WITH_LINES);
  });

  test('finds its debug file by build id', () => {
    const binary = variant(KEEP_DEBUG, ['--strip-all', 'traced']);
    const [, head, tail] = /Build ID: (..)(\w+)/.exec(execFileSync('readelf', ['-n', binary], { encoding: 'utf8' }));
    process.env.MPATROL_DEBUG_DIRS = `/nowhere:${scratchFolder()}`;
    fs.cpSync(`${binary}.debug`, `${process.env.MPATROL_DEBUG_DIRS.split(':')[1]}/.build-id/${head}/${tail}.debug`);
    expect(brief(symbolize(binary))).toEqual(WITH_LINES);
  });

  test('ignores the debug file of another build', () => {
    const binary = variant(KEEP_DEBUG, STRIP_AND_LINK);
    fs.copyFileSync(buildTracedProgram(['-g', '-O0']).binary, `${binary}.debug`);
    expect(brief(symbolize(binary))).toEqual(EXPORTS_ONLY);
  });
});

test.each(['', '/no/such/addon.node', __filename, __dirname])('frames of %p are kept as they are', (module) => {
  expect(symbolize(module, { offsets: [16] })).toEqual([{ module, offset: 16, owner: 'addon' }]);
});

test.each([
  ['_ZN5alloc7raw_vec19RawVec$LT$T$C$A$GT$8grow_one17h0123456789abcdefE', 'alloc::raw_vec::RawVec::grow_one'],
  ['_ZN4shop4fill28_$u7b$$u7b$closure$u7d$$u7d$17h0123456789abcdefE.llvm.42', 'shop::fill::{{closure}}'],
  ['_RNvCs1234_4shop4fill', 'shop::fill'],
  ['_ZN4shop4fillEi.isra.0.cold', 'shop::fill(int)'],
  ['fill.part.0', 'fill'],
  ['_Znonsense', '_Znonsense'],
])('%s reads as %s', (mangled, readable) => {
  const { demangleNames } = require('../../../dist/symbols/demangle-names');
  expect(demangleNames([mangled]).get(mangled)).toBe(readable);
});
