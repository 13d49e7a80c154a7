const fs = require('node:fs');
const path = require('node:path');
const { compile, INCLUDE, runCase } = require('./run-case');

const errors = compile('errors.c');

const place = (name) => `[${name}|errors.c|N]`;
const frames = (...names) => names.map((name) => `        ${name}`);
const live = (name, made = 'malloc') => [`    P (12 bytes) {${made}:1:0} ${place(name)}`, ...frames(name), ''];
const freed = (name) => [`    P (12 bytes) {free:1:0} ${place('freedBlock')}`, ...frames('freedBlock', name), ''];
const called = (name) => [`    call stack ${place(name)}`, ...frames(name)];
const dump = (at, hex, text) => `        ${at}  ${hex.padEnd(35)}  ${text}`;
const blockless = (name) => ['', ...called(name)];

// The code, the case, its keywords, how the program ends, the diagnostic's line, and the lines below it.
// prettier-ignore
const DIAGNOSTICS = [
  ['ALLOVF', 'allovf', 'OFLOWSIZE=4', 'SIGABRT', 'ERROR: allocation P has a corrupted overflow buffer at P+13',
    [dump('P+12', 'AA78AAAA', '.x..'), '', ...live('allovf'), ...called('allovf')]],
  ['ALLZER', 'allzer', 'CHECKALLOCS', 0, 'WARNING: malloc: attempt to create an allocation of size 0', blockless('allzer')],
  ['BADALN', 'badaln', 'CHECKALLOCS', 0, 'WARNING: memalign: alignment 48 is not a power of two', blockless('badaln')],
  ['FRDCOR', 'frdcor', 'NOFREE=1', 'SIGABRT', 'ERROR: freed allocation P has memory corruption at P+6',
    [dump('P+6', '78555555 5555', 'xUUUUU'), '', ...freed('frdcor')]],
  ['FRDOPN', 'frdopn', 'NOFREE=1', 0, 'ERROR: memset: attempt to perform operation on freed memory at P+2',
    [...freed('frdopn'), ...called('frdopn')]],
  ['FRDOVF', 'frdovf', 'NOFREE=1 OFLOWSIZE=2', 'SIGABRT', 'ERROR: freed allocation P has a corrupted overflow buffer at P+12',
    [dump('P+12', '78AA', 'x.'), '', ...freed('frdovf')]],
  ['FRECOR', 'frdcor', '', 'SIGABRT', 'ERROR: free memory corruption at P+6',
    [dump('P+6', '78555555 55555555 55555555 55555555', 'xUUUUUUUUUUUUUUU'), dump('P+22', '55555555 55555555 5555', 'UUUUUUUUUU'), '', ...freed('frdcor')]],
  ['FREMRK', 'fremrk', '', 0, 'ERROR: free: attempt to free marked memory allocation P', [...live('fremrk'), ...called('fremrk')]],
  ['FRENUL', 'frenul', 'CHECKFREES', 0, 'WARNING: free: attempt to free a NULL pointer', blockless('frenul')],
  ['FREOPN', 'frdopn', '', 0, 'ERROR: memset: attempt to perform operation on free memory at P+2', [...freed('frdopn'), ...called('frdopn')]],
  ['ILLMEM', 'illmem', 'PAGEALLOC=LOWER NOFREE=1', 'SIGABRT', 'ERROR: illegal memory access at address P+3',
    [...freed('illmem'), '    call stack', ...frames('illmem')]],
  ['ILLMEM', 'wild', '', 'SIGSEGV', 'ERROR: illegal memory access at address ADDR', ['', '    call stack', ...frames('wild')]],
  ['INCOMP', 'incomp', '', 0, 'ERROR: free: P was allocated with alloca', [...live('incomp', 'alloca'), ...called('incomp')]],
  ['MAXALN', 'maxaln', 'CHECKALLOCS', 0, 'WARNING: memalign: alignment 1048576 is greater than the system page size', blockless('maxaln')],
  ['MISMAT', 'mismat', '', 'SIGABRT', 'ERROR: free: P+5 does not match allocation of P', [...live('mismat'), ...called('mismat')]],
  ['NOTALL', 'notall', '', 0, 'ERROR: free: P has not been allocated', blockless('notall')],
  ['NULOPN', 'nulopn', '', 0, 'ERROR: memset: attempt to perform operation on a NULL pointer', blockless('nulopn')],
  ['NULOPN', 'emptyNull', 'CHECKMEMORY', 0, 'ERROR: memset: attempt to perform operation on a NULL pointer', blockless('emptyNull')],
  ['OUTMEM', 'outmem', 'ONERROR=CONTINUE', 'SIGABRT', 'ERROR: xmalloc: out of memory', blockless('outmem')],
  ['PRVFRD', 'prvfrd', 'NOFREE=1', 0, 'ERROR: free: P was freed with free', [...freed('prvfrd'), ...called('prvfrd')]],
  ['RNGOVF', 'rngovf', '', 0, 'ERROR: memset: range [P-2,P+12] overflows [P,P+11]', [...live('rngovf'), ...called('rngovf')]],
  ['RNGOVL', 'rngovl', '', 0, 'WARNING: memcpy: range [P,P+5] overlaps [P+2,P+7]', [...live('rngovl', 'calloc'), ...called('rngovl')]],
  ['RSZNUL', 'rsznul', 'CHECKREALLOCS', 0, 'WARNING: realloc: attempt to resize a NULL pointer', blockless('rsznul')],
  ['RSZZER', 'rszzer', 'CHECKREALLOCS', 0, 'WARNING: realloc: attempt to resize an allocation to size 0', blockless('rszzer')],
  ['STROVF', 'strovf', '', 0, 'ERROR: strdup: string [P,P+12] overflows [P,P+11]', [...live('strovf'), ...called('strovf')]],
  ['ZERALN', 'zeraln', 'CHECKALLOCS', 0, 'WARNING: memalign: alignment 0 is invalid', blockless('zeraln')],
  ['ZEROPN', 'zeropn', 'CHECKMEMORY', 0, 'WARNING: memset: attempt to perform operation of length 0', blockless('zeropn')],
  ['ALLBIG', 'allbig', 'MAXALLOC=100', 0, 'ERROR: malloc: request for 101 bytes exceeds the maximum of 100', blockless('allbig')],
  ['ALLNUL', 'allbig', 'LIMIT=200 CHECKFAILS', 0, 'WARNING: malloc: request for 101 bytes failed', blockless('allbig')],
];

test.each(DIAGNOSTICS)('%s: %s with "%s"', (code, name, keywords, ending, line, details) => {
  const run = runCase(errors, name, keywords);
  expect(run.entries).toBe([line.replace(': ', `: [${code}]: `), ...details].join('\n').trimEnd());
  expect(run.ending).toBe(ending);
  const [errorCount, warningCount] = line.startsWith('ERROR') ? '10' : '01';
  expect(run.summary).toMatchObject({ 'total errors': errorCount, 'total warnings': warningCount });
});

test('the cases above cover every code, and the docs explain each', () => {
  const table = fs.readFileSync(path.join(INCLUDE, 'mpatrol/errors.inc'), 'utf8');
  const codes = [...table.matchAll(/^__MP_ERROR\((\w+)/gm)].map(([, code]) => code);
  expect([...new Set(DIAGNOSTICS.map(([code]) => code))]).toEqual(codes);
  const docs = fs.readFileSync(path.join(__dirname, '../../docs/c-library.md'), 'utf8');
  expect(codes.filter((code) => !docs.includes(`\n| \`${code}\``))).toEqual([]);
});

describe.each(DIAGNOSTICS.filter(([, , keywords]) => /^CHECK\w+$/.test(keywords)))('%s', (code, name) => {
  test('is silent by default, and part of CHECKALL', () => {
    expect(runCase(errors, name)).toMatchObject({ codes: [], ending: 0 });
    expect(runCase(errors, name, 'CHECKALL').codes).toEqual([code]);
  });
});

describe('the action after a diagnostic', () => {
  const heap = 'unfreed allocations: 1 (12 bytes)';

  test.each([
    ['rngovf', 'ONERROR=EXIT', 1],
    ['rngovf', 'ONERROR=ABORT', 'SIGABRT'],
    ['rngovf', 'ONWARNING=ABORT', 0],
    ['mismat', 'ONERROR=CONTINUE', 0],
    ['wild', 'ONERROR=EXIT', 1],
    ['rngovl', 'ONWARNING=EXIT', 1],
    ['rngovl', 'ONWARNING=ABORT', 'SIGABRT'],
    ['rngovl', 'ONERROR=ABORT', 0],
  ])('%s with %s ends in %s', (name, keywords, ending) => {
    const run = runCase(errors, name, keywords);
    expect(run).toMatchObject({ ending, codes: [expect.any(String)] });
    expect(run.output.includes('went on')).toBe(ending === 0);
    expect(run.entries).not.toContain(heap);
    expect(run.rawLog).toMatch(/total errors: +\d\n\nend of log\n$/);
  });

  test.each([
    ['CONTINUE', 0],
    ['EXIT', 1],
    ['ABORT', 'SIGABRT'],
    ['DUMP', 0],
  ])('%s+HEAP lists the heap first', (action, ending) => {
    expect(runCase(errors, 'rngovf', `ONERROR=${action}+HEAP`)).toMatchObject({
      ending,
      entries: expect.stringContaining(heap),
    });
    expect(runCase(errors, 'rngovl', `ONWARNING=${action}+HEAP`)).toMatchObject({
      ending,
      entries: expect.stringContaining(heap),
    });
  });

  const pattern = fs.readFileSync('/proc/sys/kernel/core_pattern', 'utf8');
  const mayDumpHere =
    pattern === 'core\n' && /^Max core file size +\S+ +unlimited/m.test(fs.readFileSync('/proc/self/limits', 'utf8'));

  (mayDumpHere ? test : test.skip)('DUMP leaves a core file, and the program goes on', () => {
    const run = runCase(errors, 'mismat', 'ONERROR=DUMP', { coreLimit: 256 });
    const name = `core.${String(run.pid).padStart(5, '0')}.001`;
    expect(run).toMatchObject({ ending: 0, written: [name, 'mpatrol.log'] });
    expect(run.read(name)).toMatch(/^.ELF/);
  });

  (pattern.startsWith('|') ? test.skip : test)('DUMP says so where no core may be written', () => {
    expect(runCase(errors, 'mismat', 'ONERROR=DUMP').entries).toMatch(/no core was dumped: check `ulimit -c`$/);
  });
});
