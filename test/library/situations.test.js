// Whole stories: a bug, and what each choice of keywords tells about it.
const fs = require('node:fs');
const path = require('node:path');
const { compile, FIXTURES, LINKED, runCase } = require('./run-case');

const errors = compile('errors.c');
const operators = compile('operators.cc');
const settings = compile('settings.c');

const firstLine = (run) => run.entries.split('\n')[0];

test('a free inside a block, with every call logged', () => {
  const run = runCase(errors, 'mismat', 'LOGALL');
  expect(run.entries).toBe(`ALLOC: malloc (1, 12 bytes, 16 bytes) [mismat|errors.c|N]
        mismat

returns P

FREE: free (P+5) [mismat|errors.c|N]
        mismat

ERROR: [MISMAT]: free: P+5 does not match allocation of P
    P (12 bytes) {malloc:1:0} [mismat|errors.c|N]
        mismat`);
  expect(run.ending).toBe('SIGABRT');

  const source = fs.readFileSync(path.join(FIXTURES, 'errors.c'), 'utf8').split('\n');
  const line = source.findIndex((text) => text.startsWith('CASE(mismat)')) + 1;
  expect(run.rawLog).toMatch(new RegExp(`\\|errors.c\\|${line}\\]\n {8}0x[0-9A-F]{16} mismat\n {8}0x\\w+ main\n`));
  const bytes = expect.stringMatching(/^\d+ bytes$/);
  const blocks = expect.stringMatching(/^[1-9]\d* \(\d+ bytes\)$/);
  const number = expect.stringMatching(/^[1-9]\d*$/);
  expect(Object.entries(run.summary)).toEqual(
    Object.entries({
      'system page size': bytes,
      'default alignment': '16 bytes',
      'overflow size': '0 bytes',
      'overflow byte': '0xAA',
      'allocation byte': '0xFF',
      'free byte': '0x55',
      'allocation stop': '0',
      'reallocation stop': '0',
      'free stop': '0',
      'unfreed abort': '0',
      'lower check range': '0',
      'upper check range': '0',
      'failure frequency': '0',
      'failure seed': number,
      'prologue function': '<unset>',
      'epilogue function': '<unset>',
      'handler function': '<unset>',
      'log file': 'mpatrol.log',
      'program filename': fs.realpathSync(errors),
      'symbols read': number,
      'allocation count': '1',
      'allocation peak': '12 bytes',
      'allocation limit': '0 bytes',
      'allocated blocks': '1 (12 bytes)',
      'freed blocks': '0 (0 bytes)',
      'free blocks': blocks,
      'internal blocks': blocks,
      'total heap usage': bytes,
      'total compared': '0 bytes',
      'total located': '0 bytes',
      'total copied': '0 bytes',
      'total set': '0 bytes',
      'total warnings': '0',
      'total errors': '1',
    }),
  );
});

describe('a resize of a freed block', () => {
  const entry = 'REALLOC: realloc (P, 40 bytes, 16 bytes) [resizeFreed|errors.c|N]\n        resizeFreed\n\n';

  test('returns null, and the program goes on', () => {
    expect(runCase(errors, 'resizeFreed', 'LOGREALLOCS')).toMatchObject({
      entries: `${entry}ERROR: [NOTALL]: realloc: P has not been allocated\n\nreturns NULL`,
      ending: 0,
    });
  });

  test('shows the free under NOFREE', () => {
    expect(runCase(errors, 'resizeFreed', 'LOGREALLOCS NOFREE').entries).toBe(`${entry}\
ERROR: [PRVFRD]: realloc: P was freed with free
    P (12 bytes) {free:1:0} [freedBlock|errors.c|N]
        freedBlock
        resizeFreed

returns NULL`);
  });
});

describe('a use of freed memory', () => {
  test('is found before the memory is used again', () => {
    expect(runCase(errors, 'reuseDamaged')).toMatchObject({ codes: ['FRECOR'], output: '' });
  });

  test.each(['PAGEALLOC=LOWER', 'PAGEALLOC=LOWER NOFREE', 'PAGEALLOC=UPPER NOFREE'])(
    'stops at once with %s',
    (keywords) => {
      const run = runCase(errors, 'frdcor', keywords);
      expect(run.entries).toBe(`ERROR: [ILLMEM]: illegal memory access at address P+6
    P (12 bytes) {free:1:0} [freedBlock|errors.c|N]
        freedBlock
        frdcor

    call stack
        frdcor`);
      expect(run.output).toBe('');
    },
  );

  test.each([
    ['NOFREE PRESERVE', 'first byte 6B\nwent on\n', []],
    ['NOFREE PRESERVE PAGEALLOC=LOWER', 'first byte 6B\n', ['ILLMEM']],
    ['NOFREE PAGEALLOC=LOWER', '', ['ILLMEM']],
    ['PRESERVE', 'first byte 55\nwent on\n', ['FRECOR']],
  ])('a read and then a write, with %s', (keywords, output, codes) => {
    expect(runCase(errors, 'preserved', keywords)).toMatchObject({ output, codes });
  });
});

test.each([
  ['readPast', 'UPPER', 'ERROR: [ILLMEM]: illegal memory access at address P+32'],
  ['readPast', 'LOWER', ''],
  ['readPastString', 'UPPER', 'ERROR: [ILLMEM]: illegal memory access at address P+3'],
  ['readBefore', 'LOWER', 'ERROR: [ILLMEM]: illegal memory access at address P-1'],
  ['readBefore', 'UPPER', ''],
  ['writePadding', 'UPPER', 'ERROR: [ALLOVF]: allocation P has a corrupted overflow buffer at P+3'],
  ['writePadding', 'UPPER DEFALIGN=1', 'ERROR: [ILLMEM]: illegal memory access at address P+3'],
])('%s with PAGEALLOC=%s', (name, placement, line) => {
  expect(firstLine(runCase(errors, name, `PAGEALLOC=${placement}`))).toBe(line);
});

test('a string copied to just before its block damages the lower guard', () => {
  const run = runCase(errors, 'copyBefore', 'OFLOWSIZE=2');
  expect(run.codes).toEqual(['STROVF', 'ALLOVF']);
  expect(run.entries).toContain(`ERROR: [ALLOVF]: allocation P has a corrupted overflow buffer at P-1
        P-2  AA75                                 .u

    P (8 bytes) {malloc:1:0} [copyBefore|errors.c|N]`);
});

test('a memset over both edges is refused, unless ALLOWOFLOW', () => {
  const run = runCase(errors, 'rngovf', 'LOGMEMORY');
  expect(firstLine(run)).toBe('MEMSET: memset (P-2, 15 bytes, 0x07) [rngovf|errors.c|N]');
  expect(run).toMatchObject({ output: 'refused\nwent on\n', codes: ['RNGOVF'], ending: 0 });
  const allowed = runCase(errors, 'rngovf', 'ALLOWOFLOW');
  expect(firstLine(allowed)).toBe('WARNING: [RNGOVF]: memset: range [P-2,P+12] overflows [P,P+11]');
  expect(allowed.output).toBe('performed\nwent on\n');
});

test('ALLOWOFLOW lets a call read a freed block, but not write to it', () => {
  const codes = ['FRDOPN', 'FRDOPN'];
  expect(runCase(errors, 'freedBothWays', 'NOFREE')).toMatchObject({ codes, output: 'read 00, left 55\nwent on\n' });
  expect(runCase(errors, 'freedBothWays', 'NOFREE ALLOWOFLOW')).toMatchObject({
    codes,
    output: 'read 55, left 55\nwent on\n',
  });
});

test('a memset finds the block of an alloca freed once its function has returned', () => {
  expect(runCase(errors, 'endedScope', 'NOFREE').codes).toEqual(['FRDOPN']);
});

describe.each(['-O0', '-O2'])('a block of alloca or its kin, with %s', (level) => {
  const scopes = compile('scopes.c', [level, '-fno-builtin', ...LINKED]);
  const ended = ['WithHeader', 'WithoutHeader', 'Strdupa', 'Strndupa', 'AndWritten', 'AndCovered', 'ByJump'];

  test.each(ended)('is found freed, whatever is logged: ended%s', (name) => {
    expect(runCase(scopes, `ended${name}`).codes).toEqual(['FREOPN']);
    expect(runCase(scopes, `ended${name}`, 'NOFREE PRESERVE').codes).toEqual(['FRDOPN']);
    expect(runCase(scopes, `ended${name}`, 'NOFREE PRESERVE LOGALL').codes).toEqual(['FRDOPN']);
  });

  test.each(['aliveInCallees', 'aliveAfterJump', 'aliveElsewhere'])('lasts as long as its function: %s', (name) => {
    expect(runCase(scopes, name, 'NOFREE')).toMatchObject({ output: 'went on\n', codes: [] });
  });
});

test('new[] with delete is an error, and frees nothing', () => {
  const run = runCase(operators, 'arrayWithDelete', 'LOGALL');
  expect(run.entries).toBe(`ALLOC: operator new[] (1, 12 bytes, 16 bytes) [arrayWithDelete|operators.cc|N]
        arrayWithDelete

returns P

FREE: operator delete (P) [arrayWithDelete|operators.cc|N]
        arrayWithDelete

ERROR: [INCOMP]: operator delete: P was allocated with operator new[]
    P (12 bytes) {operator new[]:1:0} [arrayWithDelete|operators.cc|N]
        arrayWithDelete`);
  expect(run).toMatchObject({ ending: 0, summary: { 'allocated blocks': '1 (12 bytes)' } });
});

test('SHOWALL lists the map, the symbols, and the free, freed and unfreed memory', () => {
  const { lists } = runCase(settings, 'story', 'OFLOWSIZE=16 NOFREE SHOWALL');
  expect(lists.match(/^\w[a-z ]*(?=:)/gm)).toEqual([
    'memory map',
    'symbols read',
    'free blocks',
    'freed allocations',
    'unfreed allocations',
  ]);
  expect(lists).toContain(`
  / P-16-P-1 overflow (16 bytes)
 |+ P-P+11 allocated (12 bytes) {malloc:1:0} [story|settings.c|N]
  \\ P+12-P+27 overflow (16 bytes)
--- P+28-P+31 free (4 bytes)
`);
  expect(lists).toContain(' |+ ADDR-ADDR freed (3000 bytes) {free:2:2} [story|settings.c|N]');
  expect(lists).toMatch(/^ {4}-+ gap \(\d+ bytes\)$/m);
  expect(lists).toMatch(/^ {4}ADDR-ADDR story \[.*settings\] \(\d+ bytes\)$/m);
  expect(lists).toContain('freed allocations: 3 (3320 bytes)\n    ADDR (20 bytes) {realloc:2:0} [story|settings.c|N]');
  expect(lists).toMatch(/\nunfreed allocations: 1 \(12 bytes\)\n {4}P \(12 bytes\) {malloc:1:0} .*\n {8}story$/);
});

describe('a terminator with no room', () => {
  test('corrupts free memory by default, and a guard with OFLOWSIZE', () => {
    const plain = runCase(errors, 'terminator');
    expect(plain.entries).toMatch(/^ERROR: \[FRECOR\]: free memory corruption at P\+4\n {8}P\+4 {2}00555555 /);
    expect(plain.ending).toBe('SIGABRT');
    expect(runCase(errors, 'terminator', 'OFLOWSIZE=8').entries).toContain(`corrupted overflow buffer at P+4
        P+4  00AAAAAA AAAAAAAA                    ........

    P (4 bytes) {malloc:1:0} [reversed|errors.c|N]`);
  });

  test('crashes where the allocation fails', () => {
    expect(runCase(errors, 'terminator', 'FAILFREQ=1')).toMatchObject({ codes: ['ILLMEM'], ending: 'SIGSEGV' });
  });
});

test('copies of empty strings that are never freed show as blocks of 1 byte', () => {
  const block = (index) => `    ADDR (1 byte) {strdup:${index}:0} [leakEmpty|errors.c|N]\n        leakEmpty`;
  const expected = `unfreed allocations: 3 (3 bytes)\n${[1, 3, 4].map(block).join('\n\n')}`;
  expect(runCase(errors, 'leakEmpty', 'SHOWUNFREED').lists).toBe(expected);
});
