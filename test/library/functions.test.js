const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { scratchFolder } = require('../unit/scratch-folder');
const { compile, CORE, FIXTURES, INCLUDE, LINKED, runCase } = require('./run-case');

const FORMS = ['plainForms', 'stringForms', 'resizeForms', 'sureForms', 'stackForms', 'typedForms', 'memoryForms'];
const CLEAN = { output: 'went on\n', codes: [], summary: { 'allocated blocks': '0 (0 bytes)' } };

describe('the replaced functions', () => {
  const linked = compile('allocation.c');
  const alone = compile('allocation.c', []);
  const release = compile('allocation.c', ['-DNDEBUG']);

  test.each(FORMS)('%s work with the core', (name) => {
    for (const keywords of ['', 'OFLOWSIZE=8 NOFREE CHECK=-', 'PAGEALLOC=LOWER']) {
      expect(runCase(linked, name, keywords)).toMatchObject(CLEAN);
    }
    expect(runCase(alone, name, '', { env: { LD_PRELOAD: CORE } })).toMatchObject(CLEAN);
  });

  test.each([...FORMS, 'withoutCore'])('%s work without it, and with NDEBUG', (name) => {
    for (const program of [alone, release])
      expect(runCase(program, name)).toMatchObject({ output: 'went on\n', written: [] });
  });

  test.each(['-std=c99', '-std=gnu11'])('a release has them all without _GNU_SOURCE, with %s', (standard) => {
    const flags = [standard, '-DNDEBUG', '-Werror=implicit-function-declaration', '-fsyntax-only', `-I${INCLUDE}`];
    const source = path.join(FIXTURES, 'allocation.c');
    expect(execFileSync('cc', [...flags, '-DRTLD_DEFAULT=0', source], { stdio: 'pipe', encoding: 'utf8' })).toBe('');
  });

  test('each is logged under its own name, also when optimized', () => {
    const optimized = compile('allocation.c', ['-O2', '-D_FORTIFY_SOURCE=2']);
    const logs = FORMS.map((name) => runCase(optimized, name, 'LOGALL', { env: { LD_PRELOAD: CORE } }).entries).join(
      '\n',
    );
    const logged = new Set(logs.match(/(?<=^[A-Z]+: )\w+(?= .*\[\w+\|allocation.c\|N\]\n {8}\w+Forms$)/gm));
    const table = fs.readFileSync(path.join(INCLUDE, 'mpatrol/calls.inc'), 'utf8');
    expect([...logged].sort()).toEqual(table.match(/(?<=")\w+(?=")/g).sort());
  });

  test('MP_MALLOC calls the handler of MP_FAILURE in a release, and gives OUTMEM with the core', () => {
    expect(runCase(release, 'typedFailure')).toMatchObject({ output: 'handler\n', ending: 7 });
    expect(runCase(linked, 'typedFailure')).toMatchObject({ output: '', codes: ['OUTMEM'], ending: 'SIGABRT' });
  });

  test('the core exports none that glibc lacks', () => {
    const exported = execFileSync('nm', ['-D', '--defined-only', CORE], { encoding: 'utf8' });
    expect(exported).toMatch(/ malloc$/m);
    expect(exported).not.toMatch(/ (x\w+|expand|strn?save|reallocf|recalloc|dealloca|cfree|mpatrol_\w+)$/m);
  });
});

test.each([
  ['cc', 'c', '-std=c89'],
  ['cc', 'c', '-std=c99'],
  ['c++', 'c++', '-std=c++98'],
  ['cc', 'c', '-std=c11', '-DNDEBUG'],
  ['c++', 'c++', '-std=c++11', '-fno-exceptions'],
  ['c++', 'c++', '-std=c++20', '-DMP_NOCPLUSPLUS'],
])('the header compiles without a warning: %s -x %s %s', (compiler, language, ...flags) => {
  const input = `#include <mpatrol.h>
int main(void) { free(xmalloc(MP_ALIGN(int))); __mp_check(); __mp_checkheap(MP_FUNCNAME, "", 1); return __mp_errno; }
`;
  const args = [
    '-fsyntax-only',
    '-Wall',
    '-Wextra',
    '-pedantic',
    '-Werror',
    `-I${INCLUDE}`,
    ...flags,
    '-x',
    language,
    '-',
  ];
  expect(execFileSync(compiler, args, { input, encoding: 'utf8' })).toBe('');
});

describe.each(['c', 'c++'])('the names that take a place, in %s', (language) => {
  const build = (...flags) => compile('names.c', [...flags, '-lstdc++'], ['-x', language]);

  test('log the place that they are given', () => {
    const program = build(...LINKED);
    const places = (run) => run.entries.match(/^(> |ERROR| +call stack).*/gm);
    expect(places(runCase(program, 'notes'))).toEqual([
      '> token 3',
      '    call stack [notes|lexer.l|N]',
      '> rule sum',
      '    call stack [parse|grammar.y|N]',
    ]);
    const damage = runCase(program, 'damage', 'OFLOWSIZE=8');
    expect(damage).toMatchObject({ codes: ['ALLOVF'], output: '', ending: 'SIGABRT' });
    expect(damage.rawLog).toMatch(/call stack \[parse\|grammar.y\|30\]\n +0x\w+ damage\n/);
  });

  test('do nothing without the core, and with NDEBUG', () => {
    for (const program of [build(), build('-DNDEBUG')])
      expect(runCase(program, 'notes')).toMatchObject({ output: 'went on\n', written: [] });
  });
});

describe('the operators', () => {
  const operators = compile('operators.cc');

  test.each(['correct', 'newHandler', 'nothrowHandler', 'handlersReplaceEachOther'])('%s', (name) => {
    expect(runCase(operators, name)).toMatchObject(CLEAN);
  });

  test('work without the core', () => {
    expect(runCase(compile('operators.cc', []), 'correct')).toMatchObject({ output: 'went on\n', written: [] });
  });

  test.each([
    ['newWithFree', 'free: P was allocated with operator new'],
    ['mallocWithDelete', 'operator delete[]: P was allocated with malloc'],
  ])('%s is reported with both source lines', (name, sentence) => {
    const { entries } = runCase(operators, name);
    expect(entries.split('\n')[0]).toBe(`ERROR: [INCOMP]: ${sentence}`);
    expect(entries.split(`[${name}|operators.cc|N]`)).toHaveLength(3);
  });

  test.each([
    ['-g', 'pair|redefined.cc|N'],
    ['-g0', '-|-|-'],
    ['-g0 -DMP_NEWDELETE', 'pair|redefined.cc|N'],
    ['-g -DMP_NONEWDELETE', '-|-|-'],
  ])('in their plain form, built with %s, are logged at [%s]', (flags, place) => {
    const program = compile('redefined.cc', [...flags.split(' '), ...LINKED]);
    expect(runCase(program, 'pair', 'LOGALL').entries.match(/^[A-Z]+: .*/gm)).toEqual([
      `ALLOC: operator new[] (1, 12 bytes, 16 bytes) [${place}]`,
      `FREE: operator delete[] (P) [${place}]`,
    ]);
  });

  test.each(['SHOWUNFREED', 'LEAKTABLE'])('give that place to handlers, to __mp_info and to %s', (keywords) => {
    const { output, lists } = runCase(compile('redefined.cc', ['-g', ...LINKED]), 'kept', keywords);
    expect(output).toMatch(/^kept redefined.cc \d+\nwent on\n$/);
    expect(lists).toMatch(/\[kept\|redefined.cc\|N\]| 1 {2}redefined.cc line \d+/);
  });

  test.each([
    ['echo from-llvm.h:3', 'from-llvm.h'],
    ['exit 1', 'redefined.cc'],
  ])('ask llvm-addr2line first, and addr2line if it fails: %s', (script, file) => {
    const tools = scratchFolder();
    fs.writeFileSync(path.join(tools, 'llvm-addr2line'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    const env = { PATH: `${tools}:${process.env.PATH}` };
    const { entries } = runCase(compile('redefined.cc', ['-g', ...LINKED]), 'pair', 'LOGALLOCS', { env });
    expect(entries).toContain(`[pair|${file}|N]`);
  });

  test('have their callers demangled', () => {
    expect(runCase(operators, 'correct', 'LOGALLOCS').entries).toMatch(/^ {8}std::map<.*>::map\(/m);
  });
});

describe('the __mp_ functions', () => {
  const support = compile('support.c');
  const run = (name, keywords, options) => {
    const result = runCase(support, name, keywords, options);
    expect(result.output).toContain('went on\n');
    return { ...result, said: result.output.split('went on\n')[0] };
  };

  test('the cases use every one', () => {
    const table = fs.readFileSync(path.join(INCLUDE, 'mpatrol/functions.inc'), 'utf8');
    const used = ['support.c', 'settings.c', 'names.c']
      .map((name) => fs.readFileSync(path.join(FIXTURES, name), 'utf8'))
      .join('');
    const names = [...table.matchAll(/^__MP_FUNCTION\([^,]+, (\w+)/gm)].map(([, name]) =>
      name.replace(/printfat$/, 'locprintf'),
    );
    expect(names.filter((name) => !new RegExp(`(__mp|mpatrol)_${name}\\(`).test(used))).toEqual([]);
  });

  test.each([
    ['names', ''],
    ['information', 'NOFREE'],
    ['freeMemory', ''],
    ['statistics', 'NOFREE=1'],
    ['differences', ''],
    ['scopes', ''],
    ['repeatedScopes', ''],
    ['manyPatterns', ''],
  ])('%s', (name, keywords) => {
    expect(run(name, keywords).ending).toBe(0);
  });

  test('init and fini functions run, and exit functions in reverse', () => {
    expect(run('lifecycle').output).toBe('went on\nfini\nsecond\nfirst\n');
  });

  test('options change while the program runs', () => {
    expect(run('settings').entries.match(/^ALLOC.*? bytes/gm)).toEqual(['ALLOC: malloc (3, 77 bytes']);
    const paged = runCase(support, 'latePages');
    expect(paged.read('second.log')).toContain('[ILLMEM]');
    expect(paged.codes).toEqual([]);
  });

  test('a marked block is no leak', () => {
    expect(run('marks', 'SHOWUNFREED LEAKTABLE UNFREEDABORT=1')).toMatchObject({
      ending: 0,
      lists: 'no unfreed memory entries in leak table',
    });
  });

  test('symbols have a line under USEDEBUG', () => {
    expect(run('symbols').said).toBe('(null):0\n');
    expect(run('symbols', 'USEDEBUG').said).toMatch(/support.c:\d+\n$/);
  });

  test('iteration prints where it has no function', () => {
    const { errors } = run('iteration');
    expect(errors.match(/(?<=size of block: +)\d+/g).sort()).toEqual(['1', '3', '40']);
    expect(errors).toMatch(/^address ADDR located in allocated block:\n[^]*allocated by: +realloc\n[^]*not in heap\n$/);
  });

  test('the leak table sorts and cuts', () => {
    const head = '       bytes   count  location\n    --------  ------  --------';
    expect(run('leakTable').entries.replace(/support.c line \d+/, 'support.c')).toBe(`\
top 4 unfreed memory entries in leak table:

${head}
         100       1  big
           8       2  many.c line 10
           2       1  ADDR first
           1       1  unknown location
         111       5  total

top 1 allocated memory entry in leak table:

${head}
          12       3  many.c line 10
          12       3  total

bottom 1 allocated memory entry in leak table:

${head}
           1       1  unknown location
           1       1  total

top 1 freed memory entry in leak table:

${head}
           6       1  support.c
           6       1  total`);
  });

  test('the prologue and the epilogue surround each call', () => {
    expect(run('hooks').said.split('\n')).toEqual([
      ...['before -1 5 16 hooks hooks', 'after block', 'before block 6 16 hooks hooks', 'after block'],
      ...['before block -1 0 hooks hooks', 'after -1', 'before block -2 1 hooks hooks', 'after block', ''],
    ]);
  });

  test('the low-memory handler is called once for each failure', () => {
    const result = run('lowMemory', 'LIMIT=1000');
    expect(result.said).toBe('short in lowMemory\n'.repeat(2));
    expect(result.summary['handler function']).toBe('releaseReserve');
  });

  test('a program writes to the log', () => {
    expect(run('logging').entries).toBe(`> two
> lines 2
> here
    call stack [logging|support.c|N]
        logging

> list form
> list form
    call stack [printList|support.c|N]
        printList
        logging

        P  45696768 7465656E 206C6574 74657273  Eighteen letters
        P+16  2E0A                                 ..

    P (19 bytes) {strdup:1:0} [logging|support.c|N]
        logging

    call stack`);
  });

  test('the map and the summary come on request', () => {
    const sections = run('reports').rawLog.match(/^(memory map|system page size)/gm);
    expect(sections.map((title) => title[0]).join('')).toBe('mssms');
  });

  test('source is listed and edited', () => {
    const options = { files: { 'support.c': 'first\n' }, env: { EDITOR: 'printf %s|' } };
    const listing = 'support.c:1\n>     1 | first\n';
    expect(run('viewing', '', { files: options.files })).toMatchObject({ said: '1 -1 0 0\n', errors: listing });
    expect(run('viewing', 'LIST', options)).toMatchObject({ said: '+7|a b.c|1 -1 1 1\n', errors: listing.repeat(2) });
  });

  test('contents are saved, compared and restored', () => {
    const differences =
      'allocation 1 differs from its saved contents:\n        offset 1: 62 -> 58\n        offset 4: 65 -> 58\n';
    expect(run('contents').entries).toContain(differences);
  });

  test('a check returns the damaged address and logs nothing, and the heap goes to a descriptor', () => {
    const result = run('damagedAddress', 'OFLOWSIZE=4');
    expect(result.said).toMatch(/^unfreed allocations: 2 \(20 bytes\)\n {4}ADDR \(10 bytes\) {malloc:1:0}/);
    expect(result.codes).toEqual([]);
  });

  test('__mp_check reports at once', () => {
    expect(runCase(support, 'checkNow', 'OFLOWSIZE=4')).toMatchObject({ codes: ['ALLOVF'], output: '' });
  });
});

describe('a program without the header', () => {
  const plain = compile('plain.c', []);
  const run = (name, keywords) => runCase(plain, name, keywords, { env: { LD_PRELOAD: CORE } });

  test('has its memory operations logged and counted', () => {
    const result = run('operations', 'LOGMEMORY');
    expect(result.entries.match(/^MEM.*/gm)).toEqual([
      'MEMSET: memset (P, 12 bytes, 0x01) [-|-|-]',
      'MEMCOPY: memmove (P, P+4, 4 bytes) [-|-|-]',
      'MEMCMP: memcmp (P, P+4, 4 bytes) [-|-|-]',
      'MEMFIND: memchr (P, 3 bytes, 0x02) [-|-|-]',
      'MEMFIND: memmem (P, 6 bytes, P+8, 2 bytes) [-|-|-]',
    ]);
    expect(result.summary).toMatchObject({ 'total set': '12 bytes', 'total located': '9 bytes' });
  });

  test('has a bad one refused', () => {
    expect(run('overrun')).toMatchObject({ output: 'refused\nwent on\n', codes: ['RNGOVF'] });
    expect(run('overrun', 'ALLOWOFLOW').output).toContain('performed');
  });

  test('is warned of odd calls', () => {
    expect(run('oddCalls', 'CHECKALL').codes).toEqual(['BADALN', 'ZERALN', 'RSZNUL', 'FRENUL', 'NULOPN']);
  });

  test('has its leaks listed by function, and not the buffer of standard output', () => {
    expect(run('leakInside', 'LEAKTABLE').lists).toMatch(/^ +12 +1 {2}ADDR unexported$/m);
    expect(run('prints', 'UNFREEDABORT=1 CHECKALL')).toMatchObject({
      output: 'went on\nprinted\n',
      ending: 0,
      codes: [],
    });
  });
});
