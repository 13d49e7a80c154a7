const fs = require('node:fs');
const path = require('node:path');
const { explainTotals } = require('../../../dist/reports/explain-totals');
const { withSources } = require('../../../dist/reports/sources');
const { fileRecord, leak, report, stack, testRecord } = require('../sample-records');
const { scratchFolder } = require('../scratch-folder');

describe('a note on the totals', () => {
  const notesFor = (finding) => explainTotals(testRecord('leaks', { findings: [finding] })).map(({ text }) => text);

  test('says that a leak of further runs is not in them', () => {
    expect(notesFor(leak({ deepOnly: 'furtherRun' }))).toEqual([
      'Further runs lost 1010 bytes. The figures are those of the first run alone.',
    ]);
  });

  test('says what they leave out, where the findings have more', () => {
    expect(notesFor(leak())).toEqual([
      expect.stringMatching(/^Lost is 0 bytes, and the findings have 1010\..*spawned/),
    ]);
  });

  test('is one for all the sites that grow under one holder', () => {
    const growth = leak({
      kind: 'growth',
      runs: 10,
      bytesPerRun: 101,
      holder: { description: 'a global', through: 0 },
    });
    expect(explainTotals(testRecord('grows', { findings: [growth, growth] }))).toEqual([
      { column: 'Retained', text: expect.stringMatching(/^The growth of 2020 bytes .* when its file ended\.$/) },
    ]);
  });

  test('counts the growth of handles in handles', () => {
    const growth = leak({ kind: 'growth', resource: 'handle', runs: 10, bytesPerRun: 101 });
    expect(notesFor(growth)).toEqual([expect.stringMatching(/^The growth of 10 handles was measured over 10 runs/)]);
  });
});

describe('the source that a report keeps', () => {
  const SUITE = `describe('a', () => {
  test('same', run);
});
describe("b", () => {
  test(
    \`same\`,
    run,
  );
  test.each([1])('case %i', run);
});`;

  function linesKept(titles, stackIn) {
    const file = path.join(scratchFolder(), 'a.test.js');
    fs.writeFileSync(file, SUITE);
    const place = { kind: 'test', titles, occurrence: 0 };
    const tests = [testRecord('', { place, findings: [leak({ stack: stackIn(file) })] })];
    return withSources(report([fileRecord(tests, { path: file })])).excerpts.map(({ line }) => line);
  }

  test('is the JavaScript call, where the native file is on another machine', () => {
    expect(linesKept(['a', 'same'], (file) => ({ ...stack(), calledFrom: { file, line: 7, column: 1 } }))).toEqual([7]);
  });

  test.each([
    [['a', 'same'], [2]],
    [['b', 'same'], [6]],
    [['b', 'case 1'], []],
  ])('for %j with no call known is the line of its title: %j', (titles, lines) => {
    expect(linesKept(titles, () => ({ frames: [] }))).toEqual(lines);
  });
});
