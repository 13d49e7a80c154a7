const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { readReport } = require('../../../dist/reports/read-report');
const { mergeReports } = require('../../../dist/reports/merge-reports');
const { renderAnnotations, renderJobSummary } = require('../../../dist/reports/formats/github');
const { FORMATS } = require('../../../dist/reports/write-reports');
const { deriveSchema } = require('../../../scripts/report-schema');
const { fileRecord, hostileReport, leak, misuse, report, ROOT, testRecord } = require('../sample-records');
const { scratchFolder } = require('../scratch-folder');

const file = path.join(scratchFolder(), 'report.json');
const findings = [leak(), misuse({ dump: { start: -2, hex: 'aaaa4142', damaged: [1] } })];
const sample = report([fileRecord([testRecord('reads', { bytes: 1010, findings })])]);
const text = JSON.stringify(sample, null, 2);

function read(content) {
  fs.writeFileSync(file, content);
  return readReport(file);
}

test('the published schema is that of the records: if not, run `npm run schema`', () => {
  expect(require('../../../docs/report.schema.json')).toEqual(deriveSchema());
});

test('hostile text comes back as it was', () => {
  expect(read(FORMATS.json.render(hostileReport()))).toEqual(hostileReport());
});

test.each([
  ['a byte order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['fields of a later release', JSON.stringify({ ...sample, more: 1 })],
])('a report with %s is read', (_, content) => {
  expect(read(content)).toMatchObject(sample);
});

test.each([
  ['', 'not JSON'],
  [text.slice(0, 200), 'cut off'],
  ['null', 'not a report.json'],
  ['{"numFailedTests":0}', 'not a report.json'],
  [JSON.stringify({ ...sample, version: 2 }), 'it has version 2'],
  [text.replace('"peakBytes": 1010', '"peakBytes": "x"'), '/files/0/tests/0/totals/peakBytes must be number'],
  [text.replace('"stack": 0', '"stack": 9'), 'names a stack that is not there'],
])('a bad report names itself and its fault (%#)', (content, fault) => {
  expect(() => read(content)).toThrow(`Cannot read ${file}: `);
  expect(() => read(content)).toThrow(fault);
});

test('whatever is changed in a report, it is either refused or rendered in every format', () => {
  const pathsIn = (value) =>
    typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[key], ...pathsIn(value[key]).map((rest) => [key, ...rest])])
      : [];
  const odd = fc.constantFrom(undefined, -1, 0.5, 1e300, 2 ** 53, '', '\ud800', '__proto__', '..', []);
  const change = fc.tuple(
    fc.constantFrom(...pathsIn(JSON.parse(text))),
    fc.oneof(odd, odd, fc.jsonValue({ maxDepth: 1 })),
  );
  const seen = { refused: 0, rendered: 0 };
  const property = fc.property(change, ([keys, value]) => {
    const changed = JSON.parse(text);
    keys.slice(0, -1).reduce((inner, key) => inner[key], changed)[keys.at(-1)] = value;
    let accepted;
    try {
      accepted = read(JSON.stringify(changed));
    } catch (error) {
      expect(error.message).toMatch(/: it (is|has) /);
      return void seen.refused++;
    }
    const merged = mergeReports(sample, [accepted]);
    [renderAnnotations, renderJobSummary, ...Object.values(FORMATS).map(({ render }) => render)].forEach((render) =>
      render(merged),
    );
    seen.rendered++;
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
  expect(Math.min(seen.refused, seen.rendered)).toBeGreaterThan(100);
});

test('shards from different folders merge into one tree, and a shard named twice counts once', () => {
  const elsewhere = JSON.parse(text.replaceAll(ROOT, '/ci/7').replaceAll('shop.test', 'cart.test'));
  const merged = mergeReports(sample, [elsewhere, JSON.parse(text)]);
  expect(merged.files.map((record) => record.path)).toEqual([`${ROOT}/test/shop.test.js`, `${ROOT}/test/cart.test.js`]);
  expect(JSON.stringify(merged)).not.toContain('/ci/7');
});
