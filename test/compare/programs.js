// The rows of the table: for each file of fixtures/, its programs, their kinds of fault and their titles.
const fs = require('node:fs');
const path = require('node:path');

const FIXTURES = path.join(__dirname, 'fixtures');

const INVALID_ACCESS = /Invalid (read|write)|unaddressable byte/;
const ANY_OVERFLOW = /-buffer-(over|under)flow/;

/** What each checker must say to have reported a kind of fault. `ours` is a finding's code or kind, and `crash` our words for a crash. */
const KINDS = {
  bounds: { ours: /ALLOVF|ILLMEM|RNGOVF|STROVF/, valgrind: INVALID_ACCESS, asan: ANY_OVERFLOW },
  stack: { ours: /ALLOVF|RNGOVF|STROVF/, crash: /return address/, valgrind: /Invalid write/, asan: ANY_OVERFLOW },
  freed: { ours: /FRDCOR|FRDOPN|ILLMEM|PRVFRD/, valgrind: INVALID_ACCESS, asan: /use-after-(free|return)/ },
  release: {
    ours: /PRVFRD|MISMAT|NOTALL|INCOMP/,
    valgrind: /Invalid free|Mismatched/,
    asan: /double-free|attempting free|mismatch/,
  },
  overlap: { ours: /RNGOVL/, valgrind: /overlap/, asan: /param-overlap/ },
  unwritten: { ours: /UNINIT/, crash: /uninitialized/i, valgrind: /uninitialised/, asan: /uninitialized/ },
  leak: { ours: /lost|growth/, valgrind: /lost in loss record/, asan: /(Direct|Indirect) leak/ },
  // The other two know no rule of Node-API, so any error of theirs in the call counts.
  rule: { ours: /THREAD|HSCOPE/, valgrind: /Invalid|uninitialised/, asan: /use-after|overflow/ },
};

// prettier-ignore
const GROUPS = [
  ['bounds', 'Heap bounds', [
    ['writeOnePast', 'bounds', 'Write 1 byte past'],
    ['writePastLate', 'bounds', 'Write 1 byte past, late'],
    ['writeOneBefore', 'bounds', 'Write 1 byte before, late'],
    ['writeFarPast', 'bounds', 'Write 200 bytes past, late'],
    ['readPastAligned', 'bounds', 'Read 1 byte past 32'],
    ['readPastOdd', 'bounds', 'Read 1 byte past 10'],
    ['readPastLate', 'bounds', 'Read one `int` past, late'],
    ['readOneBefore', 'bounds', 'Read 1 byte before, late'],
    ['readFarPast', 'bounds', 'Read 200 bytes past, late'],
    ['writeIntoNextField', 'bounds', 'Write into the next field'],
    ['writePastBuffer', 'bounds', 'Write 1 byte past a Buffer'],
    ['readPastBuffer', 'bounds', 'Read 1 byte past a Buffer'],
  ]],
  ['freed', 'Use after free', [
    ['writeFreed', 'freed', 'Write, late'],
    ['readFreed', 'freed', 'Read'],
    ['readFreedLate', 'freed', 'Read, late'],
    ['writeLongFreed', 'freed', 'Write after 50 MB more were freed, late'],
    ['writeAfterRealloc', 'freed', 'Write after `realloc`, late'],
    ['readAfterVectorGrew', 'freed', 'Read after a vector grew'],
  ]],
  ['releases', 'Releases', [
    ['freeTwice', 'release', '`free` twice'],
    ['freeInside', 'release', '`free` inside a block'],
    ['freeGlobal', 'release', '`free` of a global'],
    ['freeNew', 'release', '`new`, then `free`'],
    ['deleteArray', 'release', '`new[]`, then `delete`'],
    ['deleteThroughBase', 'release', '`delete` with the wrong size'],
    ['deleteUnaligned', 'release', 'Aligned `new`, plain `delete`'],
  ]],
  ['calls', 'Calls of libc', [
    ['memcpyPast', 'bounds', '`memcpy` past, late'],
    ['memcmpPast', 'bounds', '`memcmp` past, late'],
    ['strcpyPast', 'bounds', '`strcpy` past, late'],
    ['strlenPast', 'bounds', '`strlen` past, late'],
    ['sprintfPast', 'bounds', '`sprintf` past, late'],
    ['printFreed', 'freed', '`%s` of freed text, late'],
    ['wcscpyPast', 'bounds', '`wcscpy` past, late'],
    ['fwritePast', 'bounds', '`fwrite` past, late'],
    ['kernelWritesPast', 'bounds', '`read` past, late'],
    ['memcpyOverlap', 'overlap', '`memcpy` with overlap'],
    ['strcpyOverlap', 'overlap', '`strcpy` with overlap'],
  ]],
  ['stack', 'Stack and globals', [
    ['memsetOverFrame', 'stack', '`memset` over the frame'],
    ['strcpyPastLocal', 'stack', '`strcpy` into the next local'],
    ['storePastLocal', 'stack', 'Write past a local array'],
    ['memsetPastGlobal', 'stack', '`memset` past a global'],
    ['storePastGlobal', 'stack', 'Write past a global'],
    ['readAfterReturn', 'freed', 'Read a local after its return'],
  ]],
  ['unwritten', 'Uninitialized', [
    ['sendUnwritten', 'unwritten', '24 bytes to a descriptor'],
    ['sendOneUnwritten', 'unwritten', '1 byte to a descriptor'],
    ['returnUnwritten', 'unwritten', '24 bytes to JavaScript'],
    ['decideByUnwritten', 'unwritten', 'A branch that changes the result'],
    ['branchOnUnwritten', 'unwritten', 'A branch that does not'],
    ['followUnwritten', 'unwritten', 'A pointer'],
    ['branchOnUnwrittenLocal', 'unwritten', 'A branch on a local'],
  ]],
  ['leaks', 'Leaks', [
    ['loseBlock', 'leak', 'A block'],
    ['loseList', 'leak', 'A list'],
    ['loseRing', 'leak', 'A ring'],
    ['growForEver', 'leak', 'A global that only grows'],
    ['loseReference', 'leak', 'A `napi_ref`'],
  ]],
  ['napi', 'Node-API', [
    ['callFromPool', 'rule', 'A call on the wrong thread'],
    ['useAfterScope', 'rule', 'A value after its scope'],
    ['useDeletedReference', 'freed', 'A deleted reference'],
    ['externalTooLong', 'bounds', 'An external Buffer that is too long'],
    ['borrowBuffer', 'freed', 'Work that reads a collected Buffer'],
  ]],
];

const programs = GROUPS.flatMap(([file, group, rows]) => {
  const source = path.join(FIXTURES, `${file}.cc`);
  const text = fs.readFileSync(source, 'utf8');
  return rows.map(([name, kind, title]) => {
    return { name, title, group, file, source, signs: KINDS[kind], needsNode: text.includes(`IN_NODE(${name})`) };
  });
});

module.exports = { FIXTURES, programs };
