const { diagnose } = require('../../../dist/messages/diagnose');
const { isWarning } = require('../../../dist/records/codes');
const { toKnownFindings } = require('../../../dist/verdicts/baseline/known-findings');
const { withFingerprint } = require('../../../dist/verdicts/fingerprint');
const { suggestSuppression } = require('../../../dist/verdicts/suggest-suppression');
const { misuse, ROOT, stack } = require('../sample-records');

const read = (borrowed, more) =>
  misuse({
    code: 'ILLMEM',
    access: 'read',
    block: { size: 16, allocator: 'Buffer', freed: true },
    offset: 0,
    allocationStack: undefined,
    borrowed: borrowed && { what: 'Buffer', inWork: true, lingers: false, stack: stack('startHash'), ...borrowed },
    ...more,
  });
const lingering = (name) => read({ lingers: true, stack: stack(name) }, { accessStack: undefined });
const fingerprintOf = (finding) => withFingerprint(finding).fingerprint;

test('only an address that lingers is a warning', () => {
  expect([read({}), lingering('startHash')].map(isWarning)).toEqual([false, true]);
});

test('knowing the borrower does not change the fingerprint of an access', () => {
  expect(fingerprintOf(read({}))).toBe(fingerprintOf(read(undefined)));
});

test('a warning is named, and suppressed, by its borrower', () => {
  expect(fingerprintOf(lingering('startHash'))).not.toBe(fingerprintOf(lingering('startSign')));
  expect(suggestSuppression(lingering('startHash'), ROOT)).toBe('ILLMEM:startHash');
});

test('the baseline does not count how often a borrower was caught', () => {
  const countOf = (finding) => toKnownFindings([withFingerprint({ ...finding, count: 7 })])[0].count;
  expect([read({}), read(undefined)].map(countOf)).toEqual([1, 7]);
});

test.each([
  [true, 'until the work has completed'],
  [false, 'for as long as native code keeps its address'],
])('the cure says how long to hold it, where inWork is %s', (inWork, until) => {
  const { stacks, remarks } = diagnose(read({ inWork }));
  expect(stacks.map(({ title }) => title)).toEqual(['Read', 'Borrowed']);
  expect(remarks[0]).toContain(until);
});
