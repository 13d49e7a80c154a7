const { compile, runCase } = require('./run-case');

const program = compile('watch.c');
const warning = (obstacle) => `WARNING: OFLOWWATCH cannot work here: ${obstacle}. Use PAGEALLOC.\n`;
const [describeX64, testElsewhere] = process.arch === 'x64' ? [describe, test.skip] : [describe.skip, test];

describeX64('OFLOWWATCH', () => {
  test.each([
    ['readPast', 'P+13'],
    ['writePast', 'P+13'],
    ['readBefore', 'P-1'],
    ['writeBefore', 'P-1'],
    ['readAcross', 'P+13'],
    ['readPastLarge', 'P+5000'],
    ['readPastCopy', 'P+13'],
    ['readPastResized', 'P+13'],
    ['readPastAfterCall', 'P+13'],
    ['readFreed', 'P'],
  ])('stops %s at its instruction', (name, address) => {
    const run = runCase(program, name, 'OFLOWWATCH');
    expect(run).toMatchObject({ codes: ['ILLMEM'], output: '' });
    expect(run.entries.split('\n')[0]).toBe(`ERROR: [ILLMEM]: illegal memory access at address ${address}`);
    expect(run.entries).toMatch(new RegExp(`call stack\n +${name}$`));
  });

  test('stops a function of libc that has no check of its own', () => {
    expect(runCase(program, 'parsePast', 'OFLOWWATCH')).toMatchObject({ codes: ['ILLMEM'], output: '' });
  });

  test('applies to the blocks that are made while __mp_setoption has it on', () => {
    expect(runCase(program, 'switchedOnAndOff').entries).toMatch(/^ERROR: \[ILLMEM\]: .* P\+13\n/);
  });

  test.each(['files', 'messages', 'programs', 'threads', 'signals', 'text'])('lets correct code use %s', (name) => {
    for (const keywords of ['OFLOWWATCH', 'OFLOWWATCH NOFREE=5 PRESERVE OFLOWSIZE=8 LOGALL'])
      expect(runCase(program, name, keywords)).toMatchObject({ output: 'went on\n', errors: '', codes: [], ending: 0 });
  });

  test.each(['-AVX512F,-AVX512VL,-AVX512BW', '-AVX512F,-AVX512VL,-AVX512BW,-AVX2,-AVX,-SSE4_2,-SSSE3'])(
    "lets libc's text functions read ahead, on a processor with %s",
    (features) => {
      const env = { GLIBC_TUNABLES: `glibc.cpu.hwcaps=${features}` };
      expect(runCase(program, 'text', 'OFLOWWATCH', { env })).toMatchObject({ output: 'went on\n', codes: [] });
    },
  );

  test('says so where the kernel refuses its filter, and the program runs', () => {
    const run = runCase(program, 'withoutSeccomp');
    expect(run).toMatchObject({ errors: warning('the kernel refuses a seccomp filter').repeat(2), ending: 0 });
  });

  test('says so where another program could mistake the filter for its own', () => {
    const run = runCase(program, 'withoutRandomAddresses');
    expect(run).toMatchObject({ errors: warning('addresses are not randomized'), ending: 0 });
  });
});

testElsewhere('OFLOWWATCH says that it needs x64', () => {
  const errors = warning('only x64 can step by one instruction');
  expect(runCase(program, 'files', 'OFLOWWATCH')).toMatchObject({ errors, output: 'went on\n' });
});
