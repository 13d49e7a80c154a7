const fs = require('node:fs');
const path = require('node:path');
const { formatFinding } = require('../../../dist/messages/format-finding');
const { MISUSE_CODES } = require('../../../dist/records/codes');
const { frame, group, HOSTILE, leak, misuse, ROOT, stack } = require('../sample-records');
const { scratchFolder } = require('../scratch-folder');

const format = (finding, rootDir = ROOT) => formatFinding(finding, { rootDir });
const headline = (finding) => format(finding).split('\n')[0];
const rows = (frames) =>
  format(leak({ stack: { frames } }))
    .split('\n\n')[1]
    .replace(/^ +/gm, '')
    .split('\n');

test('a leak gives its size, its source, its stack and a line that suppresses it', () => {
  const root = scratchFolder();
  const file = path.join(root, 'shop.cc');
  fs.writeFileSync(file, 'void copyKeys() {\r\n\tnew char[101];\r\n}\r\n');
  const where = { frames: [frame('copyKeys()', file, 2)], calledFrom: { file: `${root}/a.test.js`, line: 14 } };
  const holds = [group({ blocks: 1, bytes: 1, allocator: 'malloc', stack: { frames: [frame('label', file, 3)] } })];
  expect(format(leak({ stack: where, holds, notes: ['A note.'] }), root)).toBe(
    `Native memory leak: 1011 bytes lost in 11 blocks, from operator new[] and malloc

Of that, 1010 bytes lost in 10 blocks of 101 bytes, from operator new[]:
    1 | void copyKeys() {
  > 2 |     new char[101];
    3 | }

  in copyKeys (shop.cc:2)
  called from a.test.js:14

Held only by the above: 1 byte in 1 block, from malloc:
  in label (shop.cc:3)

Nothing points to it any more. Release it with delete[] on every path, error paths included.
A note.

If this is intended, add to mpatrol.supp:  leak:copyKeys`,
  );
});

const crash = (more) => ({ kind: 'crash', verdict: 'fails', stackOverflow: false, stack: stack(), ...more });

test.each([
  [leak({ blockSize: undefined }), 'Native memory leak: 1010 bytes lost in 10 blocks, from operator new[]'],
  [
    leak({ kind: 'retained', blocks: 1, bytes: 1 }),
    'Native memory still in use: 1 byte retained in 1 block, from operator new[]',
  ],
  [
    leak({ resource: 'handle', blocks: 1, allocator: 'napi_create_reference' }),
    'Native handle leak: 1 N-API handle lost, from napi_create_reference',
  ],
  [
    leak({ resource: 'descriptor', blocks: 2, allocator: 'open', paths: ['/a', '/b'] }),
    'Native descriptor leak: 2 file descriptors left open, from open: /a, /b',
  ],
  [
    leak({ kind: 'growth', runs: 10, bytesPerRun: 101 }),
    'Native memory growth: 101 bytes per run over 10 runs; 1010 bytes retained in 10 blocks of 101 bytes, from operator new[]',
  ],
  [
    { kind: 'budget', measure: 'blocks', limit: 1, actual: 10, heaviest: [group()] },
    'Native memory over budget: 10 blocks allocated, where the limit is 1 block',
  ],
  [
    crash({ cause: 'SIGSEGV', address: '0x8' }),
    'Native crash: SIGSEGV at address 0x8: native code used a null pointer',
  ],
  [crash({ cause: 'SIGSEGV', stackOverflow: true }), 'Native crash: SIGSEGV, a native stack overflow'],
  [crash({ cause: 'SIGABRT' }), 'Native crash: SIGABRT: native code aborted'],
  [crash({ cause: 'exit', exitCode: 3 }), 'Native crash: exit(3) ended the process'],
])('headline %#', (finding, expected) => {
  expect(headline(finding)).toBe(expected);
});

const freed = { size: 16, allocator: 'malloc', freed: true };
const release = { access: 'release', operation: 'free', length: undefined, offset: 0 };
const MISUSES = [
  ['ALLOVF', {}, 'write past the end of a block of 16 bytes from malloc, at offset 16'],
  [
    'ALLOVF',
    { accessStack: undefined },
    'write of 1 byte past the end of a block of 16 bytes from malloc, at offset 16',
  ],
  [
    'ALLOVF',
    { offset: -1, length: undefined, count: 3, block: { size: 1, allocator: 'Buffer' } },
    'write before the start of a Buffer of 1 byte, at offset -1 (3 times)',
  ],
  [
    'FRDCOR',
    { block: freed, offset: 4 },
    'use after free: write to a freed block of 16 bytes from malloc, at offset 4',
  ],
  [
    'FRDOPN',
    { block: freed, offset: 0, access: 'read', operation: 'memcpy', length: 8 },
    'use after free: memcpy reads 8 bytes from a freed block of 16 bytes from malloc, at offset 0',
  ],
  ['HSCOPE', { access: 'call', operation: 'napi_typeof' }, 'napi_typeof breaks the rules of handle scopes'],
  [
    'ILLMEM',
    { access: 'read', length: undefined },
    'read past the end of a block of 16 bytes from malloc, at offset 16',
  ],
  ['ILLMEM', { access: 'read', block: undefined, length: undefined }, 'read at an address that belongs to no block'],
  [
    'INCOMP',
    { ...release, block: { size: 4, allocator: 'operator new[]' } },
    'free of a block of 4 bytes from operator new[], which must be released with delete[]',
  ],
  ['MISMAT', { ...release, offset: 4 }, 'free of a pointer into a block of 16 bytes from malloc, at offset 4'],
  ['NOTALL', { ...release, block: undefined }, 'free of a pointer that was never allocated'],
  [
    'PRVFRD',
    { ...release, block: freed },
    'double free: free of a block of 16 bytes from malloc, which was already freed',
  ],
  [
    'RNGOVF',
    { operation: 'memset', length: 20, offset: 2 },
    'memset writes 20 bytes and runs 6 bytes past the end of a block of 16 bytes from malloc, starting at offset 2',
  ],
  [
    'RNGOVF',
    { operation: 'memset', length: 2 ** 64, offset: 0 },
    'memset writes with a negative or absurd length in a block of 16 bytes from malloc, starting at offset 0',
  ],
  [
    'RNGOVL',
    { operation: 'memcpy', length: 8, block: undefined },
    'memcpy copies 8 bytes between ranges that overlap; use memmove',
  ],
  [
    'STROVF',
    { operation: 'strlen', access: 'read', offset: -2, length: 5 },
    'strlen reads 5 bytes and begins before the start of a block of 16 bytes from malloc, at offset -2',
  ],
  ['THREAD', { access: 'call', operation: 'napi_typeof' }, 'napi_typeof on a thread that does not own its environment'],
  [
    'UNINIT',
    { access: 'read', operation: 'write', offset: 0, length: 16 },
    'write reads 16 bytes that were never written, from a block of 16 bytes from malloc, at offset 0',
  ],
];

test.each(MISUSES)('%s has a plain sentence (%#)', (code, fields, sentence) => {
  expect(headline(misuse({ code, ...fields }))).toBe(`Native memory misuse [${code}]: ${sentence}`);
});

test('the cases above cover every code', () => {
  expect([...new Set(MISUSES.map(([code]) => code))]).toEqual(MISUSE_CODES);
});

test('misuse shows the access, the allocation and the free, in that order', () => {
  const message = format(misuse({ code: 'FRDCOR', block: freed, freeStack: stack('drop', 15) }));
  expect(message).toMatch(/Written:\n {2}in fill .*Allocated:\n {2}in make .*Freed:\n {2}in drop /s);
  expect(message).not.toContain('guardPages');
});

test('damage that was found later says how to catch the write', () => {
  expect(format(misuse({ accessStack: undefined, offset: -1 }))).toContain("guardPages: 'lower'");
});

test.each([
  [misuse({}), 'It begins right at the end'],
  [misuse({ accessStack: undefined }), 'One byte too far'],
  [misuse({ accessStack: undefined, block: { size: 20, allocator: 'malloc' }, offset: 20 }), "core: 'DEFALIGN=1'"],
  [misuse({ code: 'FRDCOR', block: { ...freed, allocator: 'Buffer' } }), 'Hold a reference to the Buffer'],
  [misuse({ code: 'STROVF', access: 'read', operation: 'strlen' }), 'no terminating zero'],
  [leak({ resource: 'handle', allocator: 'napi_create_async_work' }), 'calls napi_delete_async_work'],
  [leak({ stack: { frames: [frame('strdup', undefined, 0, { owner: 'system' }), frame('f')] } }), 'Release it on'],
  [
    leak({ stack: { frames: [frame('f', undefined, 0, { module: `${ROOT}/node_modules/@a/b/build/c.node` })] } }),
    'c.node (@a/b) gave no source lines',
  ],
])('advice %#', (finding, advice) => {
  expect(format(finding)).toContain(advice);
});

test('findings that are shown together give each piece of advice and of source once', () => {
  const finding = leak({ stack: { frames: [frame('f', __filename, 1)] } });
  const together = { rootDir: ROOT, said: new Set() };
  expect(formatFinding(finding, together)).toMatch(/> 1 \| const fs.*in f .*Release it/s);
  expect(formatFinding(finding, together)).not.toMatch(/const fs|Release it/);
});

test('frames of libraries are folded, but for the call that the addon made', () => {
  expect(
    rows([
      frame('allocate', '/usr/include/c++/12/bits/new_allocator.h', 137),
      frame('void std::vector<int>::_M_realloc_insert<int>(int&&)'),
      frame('std::vector<int>::push_back(int const&)', '/usr/include/c++/12/bits/stl_vector.h', 1287),
      frame('walk', `${ROOT}/shop.cc`, 5),
      frame('walk', `${ROOT}/shop.cc`, 5),
      frame('operator()', `${ROOT}/node_modules/node-addon-api/napi-inl.h`, 80),
      frame('Napi::details::CallbackData<int>::Wrapper(napi_env__*)'),
    ]),
  ).toEqual([
    '… 2 frames of the C++ library',
    'in std::vector<int>::push_back (/usr/include/c++/12/bits/stl_vector.h:1287)',
    'in walk (shop.cc:5), 2 times',
    '… 2 frames of node-addon-api',
  ]);
});

test("Rust's library is folded by its names, and a C++ namespace called core is not", () => {
  const names = ['__rust_alloc', 'alloc::raw_vec::finish_grow', 'std::io::read', 'core::Engine::start() const'];
  expect(rows(names.map((name) => frame(name)))).toEqual([
    '… 2 frames of the Rust library',
    'in std::io::read (shop.node+0x1234)',
    'in core::Engine::start (shop.node+0x1234)',
  ]);
});

test('a stripped binary gives its offsets, and says how to get lines', () => {
  const frames = [frame(), frame('shop::open(int)')];
  expect(rows(frames)).toEqual(['in shop.node+0x1234', 'in shop::open (shop.node+0x1234)']);
  expect(format(leak({ stack: { frames } }))).toMatch(
    /shop\.node is stripped\. To get names and source lines, build it with -g/,
  );
});

test('a message is bounded, however much the finding holds', () => {
  const frames = Array.from({ length: 500 }, (_, line) => frame(`f${line}${'x'.repeat(5000)}`, `${ROOT}/a.cc`, line));
  const holds = Array.from({ length: 1000 }, () => group({ stack: { frames } }));
  const message = format(leak({ stack: { frames }, holds }));
  expect(message.length).toBeLessThan(5000);
  expect(message).toContain('… 488 more frames');
  expect(message).toContain('And 1006970 bytes from 997 more sites.');
});

test('a symbol or a path can start no line and steer no terminal', () => {
  const message = format(leak({ stack: { frames: [frame(HOSTILE, `${ROOT}/${HOSTILE}`, 1)] }, suppression: HOSTILE }));
  expect(message.split('\n')).toHaveLength(7);
  expect(message).not.toContain('\x1b');
});
