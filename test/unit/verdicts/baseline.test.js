const fc = require('fast-check');
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');
const { changeBaseline } = require('../../../dist/supervisor/conclude-baseline');
const { compareFindings, compareTotals } = require('../../../dist/verdicts/baseline/compare');
const { entryDigests, happensOnce } = require('../../../dist/verdicts/baseline/first-use');
const { formatBaseline, parseBaseline, testKey } = require('../../../dist/verdicts/baseline/format');
const { toKnownFindings } = require('../../../dist/verdicts/baseline/known-findings');
const { findFixes, updateEntries } = require('../../../dist/verdicts/baseline/update');
const { frame, leak, misuse, stack } = require('./records');

const SEEDED = { seed: 1, numRuns: 300 };
const TOTALS = { bytes: 100, blocks: 10, peakBytes: 100 };

const entry = (...findings) => ({ totals: TOTALS, findings: toKnownFindings(findings), soleSites: [] });
const baselineOf = (titles) =>
  new Map([['a.test.js', new Map(titles.map((title) => [title, entry(leak(stack(title)))]))]]);

describe('the file', () => {
  test('reads back as it was written, in whatever order, and with any titles', () => {
    const title = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', '10', '9'));
    const property = fc.property(fc.uniqueArray(title), (titles) => {
      const text = formatBaseline(baselineOf(titles));
      expect(parseBaseline(text)).toEqual(baselineOf(titles));
      expect(formatBaseline(baselineOf(titles.toReversed()))).toBe(text);
    });
    fc.assert(property, SEEDED);
  });

  const whole = formatBaseline(baselineOf(['opens']));

  test('spells out each sole site, and reads it back whatever its name', () => {
    const withSites = (soleSites) => new Map([['a.test.js', new Map([['t', { ...entry(), soleSites }]])]]);
    const site = { name: 'Pool::grow', blocks: 1, bytes: 4096, stack: '3e9844' };
    expect(JSON.parse(formatBaseline(withSites([site, site]))).files['a.test.js'].t.onlyHere).toEqual([
      'Pool::grow: 4096 bytes in 1 block (3e9844)',
    ]);
    const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constant('a: 1 byte in 1 block (3e9844)'));
    const property = fc.property(name, fc.nat(), fc.nat(), (name, blocks, bytes) => {
      const baseline = withSites([{ ...site, name, blocks, bytes }]);
      expect(parseBaseline(formatBaseline(baseline))).toEqual(baseline);
    });
    fc.assert(property, SEEDED);
  });

  test('keeps the bare digests of an entry that is not updated, and refuses a sole site that it cannot read', () => {
    const textOf = (more) => JSON.stringify({ version: 1, files: { f: { t: { ...TOTALS, ...more } } } });
    const again = parseBaseline(formatBaseline(parseBaseline(textOf({ soleSites: '3e9844 96fc38' }))));
    expect(entryDigests(again.get('f').get('t'))).toEqual(['3e9844', '96fc38']);
    expect(() => parseBaseline(textOf({ onlyHere: ['grow'] }))).toThrow('files["f"]["t"].onlyHere[0] must be like');
  });

  test('is refused wherever it is cut off', () => {
    for (let end = 0; end < whole.trimEnd().length; end++) expect(() => parseBaseline(whole.slice(0, end))).toThrow();
  });

  test.each([
    ['{}', 'its version is missing'],
    ['[]', 'its content must be an object'],
    ['{ "version": 2, "files": {} }', 'its version is 2'],
    ['{ "version": 1 }', 'files must be an object'],
    [`<<<<<<< HEAD\n${whole}`, 'merge conflict'],
    [whole.replace('"blocks": 10', '"blocks": "10"'), 'files["a.test.js"]["opens"].blocks must be a whole number'],
    [whole.replace('"lost"', '"crash"'), 'findings[0].kind must be one of'],
  ])('with fault %# says what is wrong', (text, message) => expect(() => parseBaseline(text)).toThrow(message));

  test('gives different places different keys', () => {
    const place = (titles, kind = 'test', occurrence = 0) => testKey({ kind, titles, occurrence });
    const keys = [
      place(['a', 'b']),
      place(['a › b']),
      place(['a'], 'beforeAll'),
      place(['a ›› beforeAll']),
      place(['a']),
      place(['a'], 'test', 1),
    ];
    expect(new Set(keys).size).toBe(keys.length);
  });

  test('loses nothing to writers that overlap, or to one that fails', async () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-baseline-'));
    const file = path.join(folder, 'known.json');
    fs.writeFileSync(file, whole);
    await Promise.all(['b', 'c'].map((name) => changeBaseline(file, (baseline) => baseline.set(name, new Map()))));
    await expect(changeBaseline(file, (baseline) => baseline.set('d', undefined))).rejects.toThrow();
    expect([...parseBaseline(fs.readFileSync(file, 'utf8')).keys()]).toEqual(['a.test.js', 'b', 'c']);
    expect(fs.readdirSync(folder)).toEqual(['known.json']);
    fs.rmSync(folder, { recursive: true });
  });

  test('loses nothing to processes that write it at once', async () => {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-baseline-'));
    const file = path.join(folder, 'known.json');
    fs.writeFileSync(file, whole);
    const script = `(async () => {
      const [module, file, name] = process.argv.slice(1);
      for (let turn = 0; turn < 100; turn++) await require(module).changeBaseline(file, (all) => all.set(name + turn, new Map()));
    })()`;
    const args = ['-e', script, require.resolve('../../../dist/supervisor/conclude-baseline'), file];
    await Promise.all([...'bcdefghi'].map((name) => promisify(execFile)(process.execPath, [...args, name])));
    expect(parseBaseline(fs.readFileSync(file, 'utf8')).size).toBe(801);
    fs.rmSync(folder, { recursive: true });
  });
});

describe('a finding', () => {
  const known = leak(stack('open'), { blocks: 2, bytes: 20 });
  const objection = (finding, against = entry(known)) =>
    compareFindings([finding], against, () => false).get(finding.fingerprint);

  test('is known while it does not grow', () => {
    expect(objection(known)).toBeUndefined();
    expect(objection({ ...known, blocks: 1 })).toBeUndefined();
    expect(objection({ ...known, blocks: 3 })).toContain('it grew');
    expect(objection({ ...known, holds: [known] })).toContain('it grew');
    expect(objection(leak(stack('close')))).toContain('does not have this');
  });

  test('is known by its outline after a stripped binary is rebuilt', () => {
    const [before, after] = [1, 2].map((offset) => leak(stack(frame(undefined, { offset }))));
    expect(objection(after, entry(before))).toBeUndefined();
    expect(compareFindings([before, after], entry(before), () => false).get(after.fingerprint)).toContain(
      'does not have',
    );
  });

  test('may have moved only if it happens once, and is the same size', () => {
    const [seen] = toKnownFindings([known]);
    const file = (...titles) => new Map(titles.map((title) => [title, entry(known)]));
    expect(happensOnce(seen, [file('a'), file('b')])).toBe(true);
    expect(happensOnce(seen, [file('a', 'b')])).toBe(false);
    expect(happensOnce({ ...seen, bytes: 19 }, [file('a')])).toBe(false);
  });

  test('may have moved to another caller, but not to a test that is new', () => {
    const throughParse = leak(stack('setUp', 'parse'));
    const throughRender = leak(stack('setUp', 'render'));
    const mayHaveMoved = (seen) => happensOnce(seen, [new Map([['parses', entry(throughParse)]])]);
    const objectionWith = (own) => compareFindings([throughRender], own, mayHaveMoved).get(throughRender.fingerprint);
    expect(objectionWith(entry())).toBeUndefined();
    expect(objectionWith(undefined)).toContain('does not have this');
  });
});

test('totals may exceed the baseline by the tolerance, and by first use', () => {
  const exceed = (bytes, firstUse = 0) =>
    compareTotals({ ...TOTALS, bytes }, entry(), 0.15, { blocks: 0, bytes: firstUse });
  expect(exceed(115)).toEqual([]);
  expect(exceed(116)).toEqual([{ measure: 'bytes', limit: 115, actual: 116 }]);
  expect(exceed(1115, 1000)).toEqual([]);
});

describe('a run that could not see a finding', () => {
  const old = new Map([['a', entry(leak(stack('open')), misuse('PRVFRD', 'release'))]]);
  const file = (status) => ({
    stacks: [],
    tests: [
      {
        place: { kind: 'test', titles: ['a'], occurrence: 0 },
        status,
        touchedNative: true,
        totals: TOTALS,
        sites: [],
        findings: [],
      },
    ],
  });

  test.each([
    ['passed', 'lost', []],
    ['passed', 'off', ['lost']],
    ['failed', 'lost', ['lost', 'misuse']],
  ])('neither drops it nor calls it fixed: %s, with leaks %s', (status, leaks, kept) => {
    const { findings } = updateEntries(old, file(status), { leaks, ranWhole: true }).get('a');
    expect(findings.map(({ kind }) => kind)).toEqual(kept);
    expect(findFixes(old, file(status), { leaks }, new Set())).toHaveLength(2 - kept.length);
  });
});

describe('what only the deep level finds', () => {
  const further = leak(stack('pop'), { deepOnly: 'furtherRun', verdict: 'known' });
  const first = leak(stack('keep'), { deepOnly: 'firstRun', verdict: 'known' });
  const old = new Map([['a', entry(further, first)]]);
  const place = { kind: 'test', titles: ['a'], occurrence: 0 };
  const file = (more) => ({
    stacks: [],
    tests: [{ place, status: 'passed', touchedNative: true, totals: TOTALS, sites: [], findings: [], ...more }],
  });

  test("is marked, and has only the first run's amounts", () => {
    expect(
      parseBaseline(formatBaseline(new Map([['f', old]])))
        .get('f')
        .get('a').findings,
    ).toMatchObject([
      { what: 'malloc in keep', bytes: 10, deep: true },
      { what: 'malloc in pop', bytes: 0, deep: true },
    ]);
  });

  test.each([
    ['a standard run', 'standard', {}, ['malloc in pop', 'malloc in keep']],
    ['a repetition that ended early', 'deep', {}, ['malloc in pop']],
    ['a whole repetition', 'deep', { furtherRuns: 10 }, []],
  ])('is dropped only where it was sought: %s', (_what, level, more, kept) => {
    const search = { leaks: 'lost', level };
    const { findings } = updateEntries(old, file(more), { ...search, ranWhole: true }).get('a');
    expect(findings.map(({ what }) => what)).toEqual(kept);
    expect(findFixes(old, file(more), search, new Set())).toHaveLength(2 - kept.length);
  });

  test('is written once, where a repetition showed it and then ended early', () => {
    const how = { leaks: 'lost', level: 'deep', ranWhole: true };
    expect(updateEntries(old, file({ findings: [further] }), how).get('a').findings).toHaveLength(1);
  });

  test('excuses any amount that a first run shows, unless it has an amount itself', () => {
    const found = ['pop', 'keep'].map((name) => leak(stack(name), { bytes: 20 }));
    const objections = compareFindings(found, old.get('a'), () => false);
    expect([...objections.values()]).toEqual([undefined, expect.stringContaining('it grew')]);
  });
});
