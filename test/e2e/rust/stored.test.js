// Release 2f513cc wrote the files of fixtures/stored for these builds, with c++filt on the PATH and without.
const fs = require('node:fs');
const path = require('node:path');
const { findSuppression, parseSuppressions } = require('../../../dist/verdicts/suppressions');
const { fixture, projectOf, runWith } = require('./project');

const buildsWith = (...flags) => ({
  'legacy-lines': flags,
  'legacy-names': ['-g0', ...flags],
  'v0-lines': ['-DV0', ...flags],
  'v0-names': ['-DV0', '-g0', ...flags],
});

const read = (name) => fs.readFileSync(fixture(`stored/${name}`), 'utf8');
const statuses = ({ tests }) => tests.map(({ status }) => status);

function runWithBaseline(name, flags = [], env = {}) {
  const project = projectOf('symbols.cc', buildsWith(...flags));
  fs.writeFileSync(path.join(project.dir, 'baseline.json'), read(`${name}.json`));
  return runWith(project, { baseline: 'baseline.json', baselineTolerance: 'off' }, env);
}

describe.each(['demangled', 'mangled'])('what was stored with %s names', (name) => {
  let run;
  beforeAll(async () => {
    run = await runWithBaseline(name);
  });

  test('excuses the same findings as a baseline, and none of them seems fixed', () => {
    expect(statuses(run)).toEqual(Array(20).fill('passed'));
    expect(run.output).not.toMatch(/no longer/);
  });

  test('has suppressions that each match a finding of their test', () => {
    const lines = read(`${name}.supp`).trim().split('\n');
    const unmatched = lines.filter((line) => {
      const [build, method] = line.split(' # ')[1].split(' ');
      const { suppressions } = parseSuppressions(line, '');
      return !run.findings[build][method].some((finding) => findSuppression(suppressions, finding, run.dir));
    });
    expect(lines.length).toBeGreaterThanOrEqual(20);
    expect(unmatched).toEqual([]);
  });
});

test.each(['demangled', 'mangled'])(
  'first use that was stored with %s names may move to another test',
  async (name) => {
    const project = projectOf('symbols.cc', buildsWith());
    const baseline = JSON.parse(read(`${name}.json`));
    for (const [file, entries] of Object.entries(baseline.files)) {
      const all = Object.values(entries);
      const withNone = Object.keys(entries).map((title) => [title, { bytes: 0, blocks: 0, peakBytes: 0 }]);
      baseline.files[file] = Object.fromEntries([...withNone, ...all.map((entry, index) => [`first ${index}`, entry])]);
    }
    fs.writeFileSync(path.join(project.dir, 'baseline.json'), JSON.stringify(baseline));
    const { tests } = await runWith(project, { baseline: 'baseline.json' });
    // The other tests leak from one function more than once in their file, which is no first use.
    const once = tests.filter(({ title }) => title === 'foreignType' || title === 'overflow');
    expect(statuses({ tests: once })).toEqual(Array(8).fill('passed'));
  },
);

test('a leak that has outgrown a stored baseline fails', async () => {
  const { findings } = await runWithBaseline('demangled', ['-DSIZE=32']);
  const leaks = Object.values(findings)
    .flatMap((byMethod) => Object.values(byMethod).flat())
    .filter(({ kind }) => kind === 'lost');
  expect(leaks.map(({ verdict, notes }) => `${verdict} ${notes}`)).toEqual(
    Array(23).fill(expect.stringMatching(/^fails .*but it grew from/)),
  );
});

test("an update writes today's names, and nothing of the former ones", async () => {
  const { dir } = await runWithBaseline('mangled', [], { MPATROL_UPDATE: '1' });
  const text = fs.readFileSync(path.join(dir, 'baseline.json'), 'utf8');
  expect(text).toContain('"malloc in shop::Shelf::stock"');
  expect(text).not.toMatch(/_R|<T>|<u\d|former/);
});
