const { compile, CORE, runCase } = require('./run-case');

const program = compile('standard-calls.cc', ['-std=c++17']);
const run = (name, keywords) => runCase(program, name, keywords, { env: { LD_PRELOAD: CORE } });
const diagnostics = ({ entries }) => entries.match(/^(?:ERROR|WARNING): .*/gm) ?? [];

test.each([
  ['wrongSize', 'P was allocated with size 64, not 4'],
  ['wrongAlignment', 'P was allocated with alignment 64'],
  ['extraAlignment', 'P was allocated without an alignment'],
])('%s: the delete is an error, and frees its block', (name, sentence) => {
  const result = run(name, 'SHOWUNFREED');
  expect(diagnostics(result)).toEqual([`ERROR: [INCOMP]: operator delete: ${sentence}`]);
  expect(result).toMatchObject({ ending: 0, lists: expect.not.stringContaining(' P (') });
});

test('a block of no bytes may be deleted as one, though it was given a byte', () => {
  expect(run('emptyObject', 'SHOWUNFREED')).toMatchObject({ ending: 0, codes: [] });
});

test.each(['NOFREE=1', 'NOFREE=1 PAGEALLOC=UPPER'])('printf of a freed block with %s', (keywords) => {
  const result = run('printFreed', keywords);
  expect(diagnostics(result)).toEqual(['ERROR: [FRDOPN]: printf: attempt to perform operation on freed memory at P']);
  expect(result).toMatchObject({ ending: 0, output: '<>\nwent on\n' });
});

test('a string with no end is printed as far as its block reaches', () => {
  expect(run('printUnterminated', '')).toMatchObject({ codes: ['STROVF'], output: '1 2.5 <uuu> 3.5\nwent on\n' });
});

test('a wide string needs no end where its bytes fill the precision', () => {
  expect(run('printMultibyte', '')).toMatchObject({ codes: [], output: 'äö\nwent on\n' });
});

test('the stack of a block from asprintf names that function', () => {
  expect(run('printToNew', 'SHOWUNFREED').lists).toMatch(
    /\(13 bytes\).*\n(?: {8}.*\n)*? {8}_*asprintf\n {8}printToNew/,
  );
});

test.each([
  ['overFrame', 0, /^ERROR: \[RNGOVF\]: memset: range \[P,P\+499\] overflows its stack frame at P\+\d+$/],
  ['textOverFrame', 0, /^ERROR: \[STROVF\]: sprintf: string \[P,P\+499\] overflows its stack frame at P\+\d+$/],
  ['overField', 0, 'ERROR: [RNGOVF]: memcpy: range [P,P+5] overflows an object of size 4'],
  ['overGlobal', 'SIGABRT', 'ERROR: [RNGOVF]: memcpy: range [P,P+5] overflows an object of size 4'],
  ['copyOntoItself', 0, 'WARNING: [RNGOVL]: stpcpy: range [P,P+4] overlaps [P,P+4]'],
  ['appendOwnEnd', 0, 'WARNING: [RNGOVL]: strcat: range [P+2,P+4] overlaps [P,P+6]'],
  ['copyUntil', 0, 'WARNING: [RNGOVL]: memccpy: range [P,P+2] overlaps [P+2,P+4]'],
  ['copyItems', 0, 'WARNING: [RNGOVL]: wmemcpy: range [P,P+7] overlaps [P+4,P+11]'],
])('%s ends in %s', (name, ending, line) => {
  const result = run(name, '');
  expect(diagnostics(result)).toEqual([typeof line === 'string' ? line : expect.stringMatching(line)]);
  expect(result.ending).toBe(ending);
});
