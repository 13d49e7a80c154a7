const { pickJavaScript } = require('../../../dist/session/stacks');
const { outlineOf } = require('../../../dist/verdicts/fingerprint');
const { keepsGrowing } = require('../../../dist/verdicts/growth');
const { mergeLeaks, mergeMisuse } = require('../../../dist/verdicts/merge-findings');
const { calledFrom, frame, leak, misuse, stack } = require('./records');

describe('a fingerprint', () => {
  const here = leak(calledFrom(stack(frame('db::open(int)', { file: '/a/x.cc', line: 1 }), 'run'), 3));

  test('ignores paths, lines, offsets, callers, libraries and the marks of a build', () => {
    const inLibc = frame('__GI___strdup', { owner: 'system' });
    const moved = frame('db::open(int) [clone .isra.0]', {
      module: '/b/other.node',
      offset: 1,
      file: '/b/x.cc',
      line: 9,
    });
    expect(leak(stack(inLibc, moved, 'run::h0123456789abcdef'), { bytes: 99 }).fingerprint).toBe(here.fingerprint);
  });

  test('differs by function, by its caller, and by allocator', () => {
    const others = [
      leak(stack('db::close(int)', 'run')),
      leak(stack('db::open(int)', 'walk')),
      leak(here.stack, { allocator: 'calloc' }),
    ];
    expect(new Set([here, ...others].map(({ fingerprint }) => fingerprint)).size).toBe(4);
  });

  test('is the same however an overflow is caught', () => {
    const caught = misuse('RNGOVF', 'write', { accessStack: stack('fill') });
    expect(caught.fingerprint).toBe(misuse('ALLOVF', 'write').fingerprint);
  });

  test('has an outline that needs neither inlined frames nor offsets', () => {
    const inlined = leak(stack(frame('copy', { offset: 5 }), frame('open', { offset: 5 })));
    expect(outlineOf(inlined)).toBe(outlineOf(leak(stack('open'))));
    const [before, after] = [1, 2].map((offset) => leak(stack(frame(undefined, { offset }))));
    expect(before.fingerprint).not.toBe(after.fingerprint);
    expect(outlineOf(before)).toBe(outlineOf(after));
  });
});

describe('merging', () => {
  test('makes one leak of one stack, largest first', () => {
    const from = (line, bytes) => leak(calledFrom(stack('open'), line), { bytes, blockSize: bytes });
    const merged = mergeLeaks([leak(stack('other'), { bytes: 25 }), from(1, 10), from(2, 20)]);
    expect(merged).toMatchObject([
      {
        bytes: 30,
        blocks: 2,
        shares: [
          { lines: [{ line: 2 }], bytes: 20 },
          { lines: [{ line: 1 }], bytes: 10 },
        ],
      },
      { bytes: 25 },
    ]);
    expect(merged[0]).not.toHaveProperty('blockSize');
  });

  test('keeps apart the lines of FFI calls', () => {
    const calls = [1, 2].map((line) => leak(calledFrom(stack('ffi_call_unix64'), line)));
    expect(mergeLeaks(calls)).toHaveLength(2);
  });

  test('joins damage that was found later to the write that was caught', () => {
    const caught = misuse('ALLOVF', 'write', { accessStack: stack('fill'), count: 2 });
    const elsewhere = misuse('ALLOVF', 'write', { allocationStack: stack('another') });
    expect(mergeMisuse([misuse('ALLOVF', 'write', { count: 5 }), caught, elsewhere])).toEqual([
      { ...caught, count: 7 },
      elsewhere,
    ]);
  });
});

test.each([
  ['/project', '/project/lib/a.js'],
  ['/project/node_modules/ffi', '/project/node_modules/ffi/index.js'],
])('the caller in %s is %s', (rootDir, file) => {
  const files = [
    'node:internal/timers',
    require.resolve('../../../dist/session/check'),
    '/project/node_modules/ffi/index.js',
    'file:///project/lib/a.js',
  ];
  const caller = files.map((each) => ({ file: each, line: 1, column: 1 }));
  expect(pickJavaScript(caller, rootDir).calledFrom).toEqual({ file, line: 1, column: 1 });
});

describe('growth', () => {
  const series = (amountAfter) => [50, 100, 150, 200].map(amountAfter);
  const blocks = (count) => ({ blocks: count, bytes: count * 8 });

  test.each([
    ['a block a run', (runs) => blocks(runs), true],
    ['a handle a run', (runs) => ({ blocks: runs, bytes: 0 }), true],
    ['a chunk every 30 runs', (runs) => blocks(Math.ceil(runs / 30)), true],
    ['a vector that doubles', (runs) => ({ blocks: 1, bytes: 2 ** Math.ceil(Math.log2(runs)) }), true],
    ['a cache of 100', (runs) => blocks(Math.min(runs, 100)), false],
    ['a cache of 128', (runs) => blocks(Math.min(runs, 128)), false],
    ['a batch of 120', (runs) => blocks(runs % 120), false],
    ['the last of 49 results in turn', (runs) => ({ blocks: 1, bytes: 4096 + (runs % 49) * 512 }), false],
    ['a last result', (runs) => ({ blocks: 1, bytes: 1000 + runs }), false],
  ])('in %s', (_name, amountAfter, grows) => expect(keepsGrowing(series(amountAfter))).toBe(grows));
});
