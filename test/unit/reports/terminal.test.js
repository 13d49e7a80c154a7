const chalk = require('chalk');
const widthOf = require('string-width');
const { formatFile, formatSummary } = require('../../../dist/reports/terminal/format-summary');
const { escapeCiCommands } = require('../../../dist/reports/terminal/screen');
const { fileRecord, hostileReport, leak, misuse, report, ROOT, testRecord } = require('../sample-records');

const screen = (columns = Infinity) => ({ columns, paint: new chalk.Instance({ level: 0 }) });
const summary = (run, columns) => formatSummary(run, screen(columns)).join('\n');
const clean = () => fileRecord([testRecord('opens', { bytes: 50 }), testRecord('adds')]);

test('a clean run gives its tests, its addons and the heaviest tests', () => {
  expect(summary(report([clean()]))).toBe(`Native memory: no faults
  2 tests checked, of which 1 touched native code
  1 addon seen: shop.node

  Blocks  Bytes  Peak  Retained  Lost  Heaviest tests
      10   50 B  50 B       0 B   0 B  test/shop.test.js › opens`);
});

test('the first lines tell when tests retain much, unless the run was deep', () => {
  const retaining = (bytes, more) => {
    const test = testRecord('caches', { bytes, ...more });
    return report([fileRecord([{ ...test, totals: { ...test.totals, retained: { blocks: 3, bytes } } }])]);
  };
  expect(summary(retaining(2 ** 20)).split('\n')[2]).toBe(
    '  1 test retained 1 MiB in 3 blocks, most in test/shop.test.js. To see whether that grows, put MPATROL=deep before the test command',
  );
  expect(summary(retaining(2 ** 20 - 1))).not.toContain('MPATROL=deep');
  expect(summary(retaining(2 ** 20, { furtherRuns: 10 }))).not.toContain('MPATROL=deep');
});

test('one site that leaks in 200 tests is explained once', () => {
  const tests = Array.from({ length: 200 }, (_, n) => testRecord(`reads ${n}`, { bytes: 1010, findings: [leak()] }));
  const text = summary(report([fileRecord(tests)]));
  expect(text).toContain('Native memory: 1 fault, failing 200 of 200 tests');
  expect(text).toContain(`202000 bytes lost in 2000 blocks of 101 bytes, from operator new[]
    copyKeys (src/shop.cc:411)
    in test/shop.test.js › reads 0, and 199 other tests`);
  expect(text.match(/copyKeys/g)).toHaveLength(1);
});

test('warnings are listed, and excused faults are counted', () => {
  const findings = [
    misuse({ code: 'RNGOVL', verdict: 'shown' }),
    leak({ verdict: 'known' }),
    leak({ kind: 'retained', verdict: 'shown' }),
  ];
  const text = summary(report([fileRecord([testRecord('copies', { bytes: 1, findings })])]));
  expect(text).toMatch(
    /^Native memory: no faults, 1 warning\n.*Faults that failed no test: 1 in the baseline\n\n {2}! .*RNGOVL/s,
  );
  expect(text).not.toContain('copyKeys');
});

test('many faults leave room for a warning', () => {
  const faults = Array.from({ length: 12 }, (_, index) => leak({ fingerprint: `f${index}` }));
  const findings = [...faults, misuse({ code: 'RNGOVL', verdict: 'shown' })];
  expect(summary(report([fileRecord([testRecord('copies', { bytes: 1, findings })])]))).toMatch(
    /and 2 more.*\n {2}! .*RNGOVL/,
  );
});

test('a suppression is unused only where no file used it', () => {
  const use = (line, matches) => ({ file: `${ROOT}/mpatrol.supp`, line, text: `leak:f${line}`, matches });
  const files = [
    fileRecord([], { suppressions: [use(1, 2), use(2, 0)] }),
    fileRecord([], { suppressions: [use(1, 0), use(2, 0)] }),
  ];
  expect(summary(report(files))).toContain('Suppressions: 1 used, 1 unused: leak:f2 (mpatrol.supp:2)');
});

test.each([
  ['leak:node::binding::DLOpen', 0, true],
  ['leak : v8::internal::*', 0, true],
  ['leak:uv__work_done', 0, true],
  ['leak:libnode.so', 0, true],
  ['leak:^node$', 0, true],
  ['leak:node::ObjectWrap::Wrap', 1, false],
  ['leak:make_node', 0, false],
  ['leak:addon.node', 0, false],
  ['FRDCOR:uv_run', 0, false],
])("the line %s, used %i times, is said to name Node's own code: %s", (text, matches, isSaid) => {
  const files = [fileRecord([], { suppressions: [{ file: `${ROOT}/mpatrol.supp`, line: 1, text, matches }] })];
  expect(summary(report(files)).includes(`names Node's own code matches none: ${text} (mpatrol.supp:1)`)).toBe(isSaid);
});

test.each([
  ['no native code', report([fileRecord([testRecord('adds')])]), /No test touched native code/],
  [
    'nothing checked',
    report([], { uncheckedFiles: [`${ROOT}/a.test.js`] }),
    /^Native memory: not checked\n\n.*1 test file not checked: a.test.js/,
  ],
  [
    'a part checked',
    report([clean()], { uncheckedFiles: [`${ROOT}/a.test.js`] }),
    /^Native memory: only partly checked/,
  ],
  ['a late fault', report([clean()], { failures: ['late'] }), /^Native memory: 1 fault outside any test/],
  [
    'an own allocator',
    report([fileRecord([], { addons: [{ path: '/node_modules/@a/b/c.node', ownAllocator: 'mimalloc' }] })]),
    /@a\/b has its own allocator \(mimalloc\)/,
  ],
])('the summary tells of %s', (_, run, expected) => {
  expect(summary(run)).toMatch(expected);
});

test('a notice of many files is given once', () => {
  const files = [1, 2].map(() => fileRecord([], { notices: ['Leak checks are off.'] }));
  expect(summary(report(files)).match(/Leak checks are off/g)).toHaveLength(1);
});

test.each([20, 40, 60, 80, 120])('no line is wider than a window of %i columns', (columns) => {
  const run = hostileReport();
  const lines = [...formatSummary(run, screen(columns)), ...formatFile(run.files[0], screen(columns))];
  expect(lines.filter((line) => widthOf(line) > columns)).toEqual([]);
  expect(lines.join('')).toContain('1010');
});

test.each([Infinity, 30])('hostile text commands neither a terminal nor a CI runner, at width %p', (columns) => {
  const text = escapeCiCommands(summary(hostileReport(), columns));
  expect(text).toContain('日本語');
  expect(text).not.toMatch(/^\s*::|##\[|\r/m);
  expect(text).not.toContain('\x1b');
});

test('the summary points to the html report only where that was written', () => {
  const findings = Array.from({ length: 12 }, (_, index) => leak({ fingerprint: `f${index}` }));
  const run = report([fileRecord([testRecord('leaks', { bytes: 10, findings })])]);
  expect(formatSummary(run, screen(), true)).toContain('  … and 2 more; the html report lists them all');
  expect(formatSummary(run, screen(), false)).toContain(
    "  … and 2 more; to list them all, set the option reports: ['html']",
  );
});
