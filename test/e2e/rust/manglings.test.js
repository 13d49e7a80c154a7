const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { testNeeding } = require('../../support/needs');
const { projectOf, runWith } = require('./project');

const testWithRust = testNeeding('rustc', spawnSync('rustc', ['--version']).status === 0);

const LEGACY = ['-Zunstable-options', '-Csymbol-mangling-version=legacy'];
const V0 = ['-Csymbol-mangling-version=v0'];
const RELEASE = ['-Copt-level=3', '-Cstrip=debuginfo'];
const BUILDS = {
  'legacy-debug': [...LEGACY, '-g'],
  'legacy-release': [...LEGACY, ...RELEASE],
  'v0-debug': [...V0, '-g'],
  'v0-release': [...V0, ...RELEASE],
};

const CULPRITS = {
  plain: 'shop::lose_box',
  generic: 'shop::lose_many',
  method: 'shop::Shelf::stock',
  dropped: '<shop::Receipt as core::ops::drop::Drop>::drop',
  dropped_generic: '<shop::Basket as core::ops::drop::Drop>::drop',
  own_trait: '<alloc::vec::Vec as shop::Label>::label',
  foreign_type: 'shop::prices::<impl core::convert::From for alloc::boxed::Box>::from',
  closure: 'shop::lose_in_closure::{{closure}}',
  cycle: 'shop::tie_größe',
};

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const distinct = (findings, field) => [...new Set(findings.map((finding) => finding[field]))].join();

let started;
/** With no program on the PATH but a symbolizer. */
function firstRun() {
  if (started) return started;
  const project = projectOf('shop.rs', { ...BUILDS, stripped: ['-Copt-level=3', '-Cstrip=symbols'] });
  const symbolizer = spawnSync('sh', ['-c', 'command -v llvm-symbolizer || command -v addr2line'])
    .stdout.toString()
    .trim();
  const programs = path.join(project.dir, 'bin');
  fs.mkdirSync(programs);
  fs.symlinkSync(symbolizer, path.join(programs, path.basename(symbolizer)));
  return (started = runWith(project, {}, { PATH: programs }));
}

testWithRust.each(Object.keys(BUILDS))("%s offers the author's function, with no demangler", async (build) => {
  const { findings } = await firstRun();
  expect(mapValues(findings[build], (each) => distinct(each, 'suppression'))).toEqual(
    mapValues(CULPRITS, (name) => `leak:${name}`),
  );
});

testWithRust('each leak has a fingerprint of its own, which is the same in every build', async () => {
  const { findings } = await firstRun();
  const [first, ...others] = Object.keys(BUILDS).map((build) =>
    mapValues(findings[build], (each) => distinct(each, 'fingerprint')),
  );
  expect(new Set(Object.values(first)).size).toBe(Object.keys(CULPRITS).length);
  expect(others).toEqual([first, first, first]);
});

testWithRust('the advice is for Rust and Cargo, even where the binary is stripped', async () => {
  const { output, file } = await firstRun();
  expect(file('stripped.test.js').message).toMatch(
    /Box::leak[^]*stripped\.node is stripped\..*Cargo\.toml.*\n +export CARGO_PROFILE_RELEASE_DEBUG=1 /,
  );
  expect(output).not.toMatch(/with free|node-gyp/);
});

testWithRust('a baseline that was written for one mangling holds for the other', async () => {
  const project = projectOf('shop.rs', { a: BUILDS['legacy-debug'], b: BUILDS['v0-debug'] });
  await runWith(project, { baseline: 'baseline.json' }, { MPATROL_UPDATE: '1' });
  const rename = (from, to) => fs.renameSync(path.join(project.dir, from), path.join(project.dir, to));
  rename('a.node', 'c.node');
  rename('b.node', 'a.node');
  rename('c.node', 'b.node');
  const { tests } = await runWith(project, { baseline: 'baseline.json' });
  expect(tests.map(({ status }) => status)).toEqual(Array(20).fill('passed'));
});
