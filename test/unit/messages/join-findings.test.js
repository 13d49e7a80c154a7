const fc = require('fast-check');
const { diagnose } = require('../../../dist/messages/diagnose');
const { joinFindings, membersOf } = require('../../../dist/messages/join-findings');
const { leak, misuse, stack } = require('../sample-records');

const fromLine = (some, line) => ({ ...some, calledFrom: { ...some.calledFrom, line } });
const freed = { size: 33, allocator: 'malloc', freed: true };
const staleRead = (more) =>
  misuse({
    code: 'FRDOPN',
    access: 'read',
    operation: 'strlen',
    block: freed,
    offset: 2,
    freeStack: stack('drop'),
    ...more,
  });
const overread = (more) => misuse({ code: 'ILLMEM', access: 'read', accessStack: fromLine(stack('sum'), 99), ...more });
const crash = (detail) => ({ kind: 'crash', verdict: 'fails', cause: 'SIGSEGV', detail, stack: stack() });

test.each([
  ['a write, and a later call that reads it', [misuse(), overread()], 1],
  ['a write, and a read past a block of another size', [misuse(), overread({ block: { size: 8, freed: false } })], 2],
  [
    'a write, and a read past a block of another line',
    [misuse(), overread({ allocationStack: fromLine(stack('make', 10), 3) })],
    2,
  ],
  ['a write, and a read that is suppressed', [misuse(), overread({ verdict: 'suppressed' })], 2],
  ['a write, and a wrong release of that block', [misuse(), misuse({ code: 'INCOMP', access: 'release' })], 2],
  ['a length from freed memory, and the overflow of a block of that call', [staleRead(), misuse()], 1],
  ['the same, with a block of another call', [staleRead(), misuse({ allocationStack: fromLine(stack('make'), 3) })], 2],
  ['the same, after a read that gives no length', [staleRead({ operation: 'memcpy' }), misuse()], 2],
  ['the same, with a block too small for that length', [staleRead({ length: 30 }), misuse()], 2],
  ['two reads after one free', [staleRead(), staleRead({ accessStack: fromLine(stack('sum'), 99) })], 1],
  ['two reads after different frees', [staleRead(), staleRead({ freeStack: stack('close') })], 2],
  ['a crash on a pointer from freed memory, and that read', [crash('freedPointer'), staleRead()], 1],
  ['any other crash, and that read', [crash(undefined), staleRead()], 2],
])('%s', (_, findings, bugs) => {
  const joined = joinFindings(findings);
  expect(joined).toHaveLength(bugs);
  expect(joined[0].kind).toBe('misuse');
});

test('every finding is shown exactly once', () => {
  const kinds = [
    misuse(),
    overread(),
    staleRead(),
    crash('freedPointer'),
    leak(),
    leak({ holder: { description: 'a global' } }),
  ];
  const lists = fc.array(fc.constantFrom(...kinds)).map((some) => some.map((each, id) => ({ ...each, id })));
  fc.assert(
    fc.property(lists, (findings) => {
      const shown = joinFindings(findings).flatMap(membersOf);
      expect(shown.map(({ id }) => id).sort((a, b) => a - b)).toEqual(findings.map(({ id }) => id));
    }),
    { seed: 16 },
  );
});

test('the limits that one measurement exceeds are one bug, and two measurements are two', () => {
  const over = (measure, heaviest) => ({ kind: 'budget', verdict: 'fails', measure, actual: 9, limit: 5, heaviest });
  const joined = joinFindings([over('bytes', [leak()]), over('peakBytes', []), over('blocks', [leak()])]);
  expect(joined.map((bug) => diagnose(bug).summary)).toEqual([
    '9 bytes allocated, where the limit is 5 bytes; 9 bytes alive at the peak, where the limit is 5 bytes',
    '9 blocks allocated, where the limit is 5 blocks',
  ]);
});
