const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { adviseOnFix } = require('../../../dist/messages/advise');
const { adviseOnLines } = require('../../../dist/messages/advise-on-lines');
const { frame, leak } = require('../sample-records');
const { scratchFolder } = require('../scratch-folder');

const GYP = { 'binding.gyp': '{}', 'package.json': '{}' };
const RUST = { rust: { symbol: '_RNvC4shop4open' } };

/** The hint for a binary in a package that has these files. */
function hintFor(folder, files, binary, more) {
  const root = path.join(scratchFolder(), folder);
  fs.mkdirSync(root, { recursive: true });
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(root, name), text);
  const [hint] = adviseOnLines({ frames: [frame('open', undefined, 0, { module: path.join(root, binary), ...more })] });
  return { root, hint };
}

/** What a shell gives to npm or npx for the hint's last line. */
function pasted(hint) {
  const stubs = 'npm() { printf "%s\\n" "$CXXFLAGS" "$@"; }; npx() { npm "$@"; }';
  return execFileSync('sh', ['-c', `${stubs}\n${hint.split('\n').at(-1)}`], { encoding: 'utf8' })
    .trim()
    .split('\n');
}

test("node-gyp is run in the addon's folder, whatever that is called", () => {
  const { root, hint } = hintFor("it's $HOME; a b", GYP, 'build/Release/a.node');
  expect(pasted(hint)).toEqual(['-g', 'node-gyp', 'rebuild', '-C', root]);
});

test.each(['@a/b', "a'b(c)*"])('npm rebuilds the package %s, which has a binding.gyp', (name) => {
  const { hint } = hintFor(`node_modules/${name}`, GYP, 'prebuilds/linux-x64/a.node');
  expect(hint).toContain('CXXFLAGS=-g npm_config_build_from_source=true npm rebuild ');
  expect(pasted(hint)).toEqual(['-g', 'rebuild', name]);
});

test('node-gyp itself builds a package for which npm would not run it', () => {
  const { root, hint } = hintFor('node_modules/a', { ...GYP, 'package.json': '{"gypfile":false}' }, 'a.node');
  expect(pasted(hint)).toEqual(['-g', 'node-gyp', 'rebuild', '-C', root]);
});

test.each([
  [
    'a prebuilt platform package',
    'node_modules/a-linux-x64-gnu',
    { 'package.json': '{}' },
    'a.node',
    {},
    'its own instructions',
  ],
  ['a shared library', 'shop', GYP, 'liba.so', {}, 'build it with -g'],
  [
    'an addon of another build system',
    'shop',
    { 'package.json': '{}' },
    'build/Release/a.node',
    {},
    'build it with -g',
  ],
  ['a Rust addon', 'shop', GYP, 'a.node', RUST, 'Cargo.toml'],
  ['a prebuilt Rust addon', 'node_modules/a-linux-x64-gnu', {}, 'a.node', RUST, "the package's repository"],
])('%s is offered neither npm nor node-gyp', (_, folder, files, binary, more, advice) => {
  const { hint } = hintFor(folder, files, binary, more);
  expect(hint).toContain(advice);
  expect(hint).not.toMatch(/npm |node-gyp/);
});

test("a stack that has only Rust's library is told how to see what was inlined there", () => {
  const frames = [frame('std::thread::spawn', undefined, 0, { rust: { ...RUST.rust, looksStandard: true } })];
  expect(adviseOnLines({ frames })).toEqual([expect.stringContaining('CARGO_PROFILE_RELEASE_DEBUG=1')]);
});

test('C code that Rust has called is still told to call free', () => {
  const frames = [frame('copy', '/project/a.c', 1), frame('shop::open', undefined, 0, RUST)];
  const adviceFor = (frames) => adviseOnFix(leak({ allocator: 'malloc', stack: { frames } })).join();
  expect(adviceFor(frames)).toContain('with free');
  expect(adviceFor(frames.slice(1))).not.toContain('free');
  expect(adviceFor([frame('strdup', undefined, 0, { owner: 'system' }), frames[1]])).not.toContain('into_raw');
});

test('only Rust is told of #[global_allocator]', () => {
  const growth = (more) =>
    leak({
      kind: 'growth',
      resource: 'mapping',
      blocks: 1,
      runs: 9,
      stack: { frames: [frame('f', undefined, 0, more)] },
    });
  expect(adviseOnFix(growth(RUST)).join()).toContain('#[global_allocator]');
  expect(adviseOnFix(growth({})).join()).toMatch(/the system allocator\.$/);
});
