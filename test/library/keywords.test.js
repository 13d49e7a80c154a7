const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { checkCoreKeywords, readKeywords } = require('../../dist/options/core-keywords');
const { compile, CORE, INCLUDE, runCase } = require('./run-case');

const errors = compile('errors.c');
const settings = compile('settings.c');
const NAMES = readKeywords().map(({ name }) => name);

const run = (name, keywords, options) => runCase(settings, name, keywords, options);
const labels = ({ entries }) => entries.match(/^[A-Z]+(?=:)/gm) ?? [];

describe('the syntax', () => {
  test.each(['17', '0x11', '0X11', '021', '0b10001', '0B10001', '"17"'])('reads the number %s', (number) => {
    expect(run('idle', `\tallocByte=${number}  `).summary['allocation byte']).toBe('0x11');
  });

  test.each([
    ['LIMT=1', "unknown keyword `LIMT=1'"],
    ['LIMIT=12x', "bad value in `LIMIT=12x'"],
    ['ALLOCBYTE=256', "bad value in `ALLOCBYTE=256'"],
    ['PAGEALLOC=MIDDLE', "bad value in `PAGEALLOC=MIDDLE'"],
    ['LOGALL=1', "bad value in `LOGALL=1'"],
    ['LIMIT', "no value for `LIMIT'"],
    ['SMALLBOUND=999', "values must ascend from above 0 in `SMALLBOUND MEDIUMBOUND LARGEBOUND'"],
  ])('warns of %s, and heeds the rest', (word, problem) => {
    const warning = `WARNING: MPATROL_OPTIONS: ${problem}`;
    const summary = { 'free byte': '0x01', 'total warnings': '1' };
    expect(run('idle', `${word} FREEBYTE=1`)).toMatchObject({
      entries: warning,
      errors: `${warning}\n`,
      summary,
      ending: 0,
    });
  });

  test('is the same in the core and in the preset', () => {
    const sources = ['parse.cc', 'options.cc'].map((name) => path.join(INCLUDE, '../library/options', name));
    const parser = compile('parse-options.cc', ['-std=c++17', `-I${INCLUDE}/..`, ...sources]);
    const parts = [...'0123789-/+" xbf=', '0x', '256', '65537', '18446744073709551616', 'upper', 'exit', 'heap'];
    const value = fc.array(fc.constantFrom(...parts), { maxLength: 4 }).map((some) => `=${some.join('')}`);
    const word = fc.tuple(fc.mixedCase(fc.constantFrom(...NAMES, 'NONE')), fc.oneof(fc.constant(''), value, value));
    const text = fc.array(word, { maxLength: 3 }).map((words) => words.map((pair) => pair.join('')).join(' '));
    const texts = fc.sample(text, { seed: 1, numRuns: 3000 });
    const counts = execFileSync(parser, { input: `${texts.join('\0')}\0`, encoding: 'utf8' }).split('\n');
    expect(texts.filter((one, index) => checkCoreKeywords(one).length !== Number(counts[index]))).toEqual([]);
    expect(new Set(counts).size).toBeGreaterThan(3);
  });
});

test('HELP and the docs name every keyword', () => {
  const help = run('idle', 'HELP').errors;
  expect(help.match(/(?<=^ {2})[A-Z]+/gm)).toEqual(NAMES);
  const docs = fs.readFileSync(path.join(__dirname, '../../docs/c-library.md'), 'utf8');
  expect(NAMES.filter((name) => !new RegExp(`^\\|[^|]*\`${name}\\b`, 'm').test(docs))).toEqual([]);
});

test.each([
  ['', 'new FFFFFFFFFFFFFFFF guard 5555555555555555 freed 5555555555555555'],
  ['OFLOWSIZE=8', 'new FFFFFFFFFFFFFFFF guard AAAAAAAAAAAAAAAA freed 5555555555555555'],
  [
    'OFLOWSIZE=8 ALLOCBYTE=1 OFLOWBYTE=2 FREEBYTE=3',
    'new 0101010101010101 guard 0202020202020202 freed 0303030303030303',
  ],
  [
    'OFLOWSIZE=8 ALLOCWORD=0xFACEBEEF01020304 OFLOWWORD=0x1122 FREEWORD=0xCAFEBEEF05060708',
    'new FACEBEEF01020304 guard 0000000000001122 freed CAFEBEEF05060708',
  ],
])('the patterns with "%s"', (keywords, line) => {
  expect(run('patterns', keywords)).toMatchObject({ output: `${line}\nwent on\n`, codes: [] });
});

test('only a pattern that was asked for fills more than 64 MiB', () => {
  expect(run('hugePattern', '').output).toBe('FF 00\nwent on\n');
  expect(run('hugePattern', 'ALLOCBYTE=7').output).toBe('07 07\nwent on\n');
});

test('DEFALIGN and OFLOWSIZE are rounded up to a power of two', () => {
  expect(run('alignment', '').output).toContain('aligned to 16\n');
  expect(run('alignment', 'DEFALIGN=100').output).toContain('aligned to 128\n');
  expect(run('idle', 'OFLOWSIZE=300').summary['overflow size']).toBe('512 bytes');
  expect(runCase(errors, 'farPast', 'OFLOWSIZE=300').codes).toEqual(['ALLOVF']);
});

test.each([
  ['', []],
  ['LOGALLOCS', ['ALLOC', 'ALLOC']],
  ['LOGREALLOCS', ['REALLOC', 'REALLOC']],
  ['LOGFREES', ['FREE']],
  ['LOGMEMORY', ['MEMSET', 'MEMCOPY', 'MEMCMP', 'MEMFIND']],
  ['LOGALL', ['ALLOC', 'ALLOC', 'REALLOC', 'REALLOC', 'MEMSET', 'MEMCOPY', 'MEMCMP', 'MEMFIND', 'FREE']],
])('the entries with "%s"', (keywords, expected) => {
  const result = run('story', keywords);
  expect(labels(result)).toEqual(expected);
  expect(result.summary).toMatchObject({
    'allocation count': '2',
    'allocation peak': '3012 bytes',
    'total set': '12 bytes',
    'total copied': '5 bytes',
    'total compared': '4 bytes',
    'total located': '3 bytes',
  });
});

test.each([
  ['SHOWMAP', /^memory map:\n.*\n--- P-P\+11 allocated \(12 bytes\) {malloc:1:0}/],
  ['SHOWSYMBOLS', /^symbols read: \d+\n {4}ADDR-ADDR /],
  ['SHOWFREE', /^free blocks: \d+ \(\d+ bytes\)\n {4}\S+-\S+ \(\d+ bytes\)/],
  ['SHOWFREED', /^$/],
  ['SHOWFREED NOFREE=1', /^freed allocations: 1 \(3000 bytes\)\n {4}ADDR \(3000 bytes\) {free:2:2} .*\n {8}story$/],
  ['SHOWUNFREED', /^unfreed allocations: 1 \(12 bytes\)\n/],
  ['LEAKTABLE', /^top 1 unfreed memory entry in leak table:\n[^]*\n +12 +1 {2}settings.c line \d+\n +12 +1 {2}total$/],
])('the lists with %s', (keywords, pattern) => {
  expect(run('story', keywords).lists).toMatch(pattern);
});

test('a program that a fatal error ends gets no lists', () => {
  expect(runCase(errors, 'mismat', 'SHOWALL')).toMatchObject({ lists: '', summary: { 'total errors': '1' } });
});

test.each([
  ['ALLOCSTOP=2', 'trap|made|resized once|resized twice|freed'],
  ['REALLOCSTOP=1', 'made|trap|resized once|resized twice|freed'],
  ['ALLOCSTOP=2 REALLOCSTOP=2', 'made|resized once|trap|resized twice|freed'],
  ['ALLOCSTOP=1 REALLOCSTOP=2', 'made|resized once|resized twice|freed'],
  ['FREESTOP=2', 'made|resized once|resized twice|trap|freed'],
])('%s calls __mp_trap', (keywords, steps) => {
  expect(run('story', keywords).output.split('\n').slice(0, -2).join('|')).toBe(steps);
});

test('each diagnostic calls __mp_onerror', () => {
  expect(run('alignment', 'CHECKALLOCS').output).toMatch(/^error: a request for 0 bytes\naligned/);
});

test.each([
  ['', 20],
  ['CHECK=0', 20],
  ['CHECK=-', 1],
  ['CHECK=7-', 7],
  ['CHECK=7', 7],
  ['CHECK=50-60', 20],
  ['CHECK=5-/4', 8],
])('with "%s", damage is found after block %d', (keywords, last) => {
  const result = runCase(errors, 'damageThenWork', `OFLOWSIZE=1 ${keywords}`);
  expect(result.codes).toEqual(['ALLOVF']);
  expect(result.output.match(/made/g) ?? []).toHaveLength(last - 1);
});

test('FAILFREQ fails about that share, and FAILSEED repeats the choice', () => {
  const first = run('failures', 'FAILFREQ=10');
  const seeded = (seed) => run('failures', `FAILFREQ=10 FAILSEED=${seed}`).output;
  expect(seeded(first.summary['failure seed'])).toBe(first.output);
  expect(run('failures', 'FAILFREQ=10').output).not.toBe(first.output);
  expect(Math.abs(seeded(1).match(/x/g).length - 40)).toBeLessThan(20);
  expect(run('failures', '').output).not.toContain('x');
});

test('LIMIT bounds the live bytes', () => {
  expect(run('limited', 'LIMIT=1000')).toMatchObject({ ending: 0, summary: { 'allocation peak': '1000 bytes' } });
});

test.each([
  ['', '0 (0 bytes)', 'reused'],
  ['NOFREE=2', '2 (5 bytes)', 'kept'],
  ['NOFREE', '3 (6 bytes)', 'kept'],
])('"%s" holds freed blocks: %s', (keywords, held, fate) => {
  expect(run('queue', keywords)).toMatchObject({ output: `${fate}\nwent on\n`, summary: { 'freed blocks': held } });
});

test.each(['NOFREE', 'NOFREE PAGEALLOC=UPPER'])('%s gives freed pages back when memory runs out', (keywords) => {
  expect(run('exhaustion', keywords)).toMatchObject({ output: 'went on\n', codes: [] });
});

test('UNFREEDABORT lists the blocks and aborts from its count on', () => {
  expect(run('tree', 'UNFREEDABORT=4')).toMatchObject({ ending: 0, errors: '' });
  expect(run('tree', 'UNFREEDABORT=3')).toMatchObject({
    ending: 'SIGABRT',
    errors: expect.stringMatching(/^unfreed allocations: 3 \(5200 bytes\)\n/),
  });
});

test('SAFESIGNALS holds signals back during a call', () => {
  expect(run('signals', '').output).toBe('open\nopen\nwent on\n');
  expect(run('signals', 'SAFESIGNALS').output).toBe('held\nopen\nwent on\n');
});

test('NOPROTECT and USEMMAP change nothing', () => {
  const { entries, output, errors: printed } = run('story', 'LOGALL');
  expect(run('story', 'LOGALL NOPROTECT USEMMAP')).toMatchObject({ entries, output, errors: printed });
});

test('USEDEBUG adds the line to each frame, and PROGFILE names the file with the symbols', () => {
  expect(run('story', 'LOGFREES USEDEBUG').entries).toMatch(/^ {8}story at \/.*settings.c:\d+$/m);
  const stripped = compile('plain.c', ['-s', '-Wl,--no-export-dynamic', '-Wl,--export-dynamic-symbol=leakInside']);
  const whole = compile('plain.c', ['-Wl,--no-export-dynamic', '-Wl,--export-dynamic-symbol=leakInside']);
  const env = { LD_PRELOAD: CORE };
  expect(runCase(stripped, 'leakInside', 'SHOWUNFREED', { env }).lists).toMatch(/\[-\|-\|-\]\n {8}plain\+0x\w+\n/);
  expect(runCase(stripped, 'leakInside', `SHOWUNFREED USEDEBUG PROGFILE="${whole}"`, { env }).lists).toMatch(
    /\[unexported\|\/.*plain.c\|N\]\n {8}unexported at /,
  );
});

test('LIST shows the source of a diagnostic, EDIT opens it, and the later keyword holds', () => {
  const files = { 'errors.c': Array.from({ length: 200 }, (_, index) => `line ${index + 1}`).join('\n') };
  const options = { files, env: { EDITOR: 'echo editing' } };
  const listed = runCase(errors, 'notall', 'EDIT LIST', options);
  const [, line] = /errors.c\|(\d+)/.exec(listed.rawLog);
  expect(listed.errors).toMatch(new RegExp(`^errors.c:${line}\n(  .*\n){5}> +${line} \\| line ${line}\n(  .*\n){5}$`));
  expect(listed.output).toBe('went on\n');
  expect(runCase(errors, 'notall', 'LIST EDIT', options)).toMatchObject({
    output: `editing +${line} errors.c\nwent on\n`,
    errors: '',
  });
});

describe('the log file', () => {
  test('takes quotes and escapes in its name', () => {
    const { written, pid } = run('idle', 'LOGFILE="a b.%p.%n.%d.%t.100%%"');
    expect(written).toEqual([
      expect.stringMatching(new RegExp(`^a b\\.settings\\.${pid}\\.20\\d{6}\\.\\d{6}\\.100%$`)),
    ]);
    expect(run('idle', 'LOGFILE=%f').written).toEqual([fs.realpathSync(settings).replaceAll('/', '_')]);
  });

  test('goes into LOGDIR, unless its name has a folder', () => {
    const inFolder = (keywords) => run('idle', keywords, { env: { LOGDIR: 'logs' }, files: { 'logs/_': '' } });
    const unnamed = inFolder('');
    expect(unnamed.written).toContain(`logs/${unnamed.pid}.settings.log`);
    expect(inFolder('LOGFILE=a').written).toContain('logs/a');
    expect(inFolder('LOGFILE=./a').written).toContain('a');
  });

  test('may be a standard stream, even one that the program closes', () => {
    expect(run('idle', 'LOGFILE=stdout')).toMatchObject({
      output: expect.stringMatching(/went on\n[^]*end of log\n$/),
      written: [],
    });
    expect(run('closeErrors', 'LOGFILE=stderr').errors).toMatch(/^@\(#\) mpatrol [^]*end of log\n$/);
  });

  test('falls back to standard error, and says when it cannot be written', () => {
    expect(run('idle', 'LOGFILE=absent/a').errors).toMatch(/^mpatrol: cannot open absent\/a\n@\(#\)[^]*end of log\n$/);
    expect(run('story', 'LOGALL LOGFILE=/dev/full')).toMatchObject({
      errors: 'mpatrol: cannot write /dev/full\n',
      ending: 0,
    });
  });

  test('survives a program that takes its descriptor, or is killed', () => {
    expect(run('takeDescriptors', 'LOGALLOCS')).toMatchObject({
      entries: expect.stringContaining('44 bytes'),
      output: 'went on\n',
    });
    expect(labels(run('killed', 'LOGALLOCS'))).toHaveLength(5);
  });

  test.each([
    ['forking', 'CHECKFORK'],
    ['forkingWithReinit', ''],
  ])('is the child\'s own in %s with "%s"', (name, keywords) => {
    const result = run(name, `LOGALLOCS ${keywords}`);
    const sizes = (text) => text.match(/(?<=^ALLOC: malloc \(\d+, )\d+/gm);
    expect(sizes(result.rawLog)).toEqual(['11', '33']);
    expect(sizes(result.read(`mpatrol.log.${/child (\d+)/.exec(result.output)[1]}`))).toEqual(['22']);
  });

  test('is shared with a child otherwise', () => {
    expect(run('forking', 'LOGALLOCS')).toMatchObject({
      written: ['mpatrol.log'],
      rawLog: expect.stringContaining('22 bytes'),
    });
  });

  test('keeps each entry whole among threads and forks', () => {
    const result = run('threads', 'LOGREALLOCS CHECKFORK OFLOWSIZE=8 NOFREE=50 CHECK=-/100');
    const entry = /^REALLOC: .*\n( {8}.*\n)+\n {4}0x.*\n( {8}.*\n)+\nreturns 0x/gm;
    expect(result.rawLog.match(entry)).toHaveLength(8000);
    expect(result).toMatchObject({ ending: 0, codes: [], summary: { 'allocated blocks': '0 (0 bytes)' } });
  });
});
