const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { formatProfile } = require('../../dist/tools/format-profile');
const { formatTrace } = require('../../dist/tools/format-trace');
const { InputError, readLines } = require('../../dist/tools/input');
const { readLog } = require('../../dist/tools/read-log');
const { readProfile } = require('../../dist/tools/read-profile');
const { readTrace } = require('../../dist/tools/read-trace');
const { sumProfile } = require('../../dist/tools/sum-profile');
const { scratchFolder } = require('../unit/scratch-folder');
const { encodeProfile, encodeTrace } = require('./encode');
const { commandPath, runCommand } = require('./run-command');

const FILE = path.join(scratchFolder(), 'input');
const VIEW = { addresses: false, stackDepth: 0 };
const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 4, numRuns: 150 });

function saved(bytes) {
  fs.writeFileSync(FILE, bytes);
  return FILE;
}

const text = fc.string({ unit: 'binary', maxLength: 8 });
const events = fc.array(
  fc.record({
    kind: fc.constantFrom('alloc', 'realloc', 'free'),
    index: fc.nat(),
    address: fc.maxSafeNat(),
    size: fc.nat(),
    oldSize: fc.nat(),
    thread: fc.nat(),
    location: fc.record({ name: text, module: fc.constant(''), offset: fc.nat(), file: text, line: fc.nat() }),
  }),
);
const traceOf = (list) =>
  encodeTrace(
    list.flatMap(({ kind, index, address, size, oldSize, thread, location }, at) => [
      ['P', location.name, location.module, location.offset, location.file, location.line],
      [kind[0].toUpperCase(), index, address, size, ...(kind === 'realloc' ? [oldSize] : []), thread, at],
    ]),
  );

const NAMES = ['a', 'b', 'c', 'd'];
const FRAMES = ['F', NAMES.map((name, offset) => [name, '/bin/x', offset])];
const sites = fc.array(fc.record({ bytes: fc.nat(), stack: fc.array(fc.nat(NAMES.length - 1), { minLength: 1 }) }));
const siteRecord = ({ bytes, stack }) => ['S', 1, bytes, 0, 0, ...new Array(12).fill(0), stack];
const profileOf = (list) => encodeProfile([['L', 32, 256, 2048], FRAMES, ...list.map(siteRecord)]);
const bytesOf = (list) => list.reduce((sum, { bytes }) => sum + bytes, 0);

test('a trace reads back as it was written', () => {
  holds(events, (list) => {
    const expected = list.map((event) => (event.kind === 'realloc' ? event : { ...event, oldSize: 0 }));
    expect([...readTrace(saved(traceOf(list)))]).toEqual(expected);
  });
});

test('each function is charged once for each stack that it is in, recursive or not', () => {
  holds(sites, (list) => {
    const { total, direct, graph } = sumProfile(readProfile(saved(profileOf(list))), VIEW);
    expect(total.bytes).toBe(bytesOf(list));
    NAMES.forEach((name, frame) => {
      const callsFirst = ({ stack }) => stack.some((one, depth) => one === 0 && stack[depth + 1] === frame);
      expect(direct.get(name)?.total.bytes ?? 0).toBe(bytesOf(list.filter(({ stack }) => stack[0] === frame)));
      expect(graph.get(name)?.total.bytes ?? 0).toBe(bytesOf(list.filter(({ stack }) => stack.includes(frame))));
      expect(graph.get(name)?.callees.get('a')?.bytes ?? 0).toBe(bytesOf(list.filter(callsFirst)));
    });
  });
});

test("a library's allocation is charged to the function that called it", () => {
  const frames = [
    ['_ZNSt6vectorIiSaIiEE7reserveEm', '/bin/x', 0],
    ['strdup', '/lib/libc.so.6', 0],
    ['_ZN5store5Index3addEi', '/bin/x', 1],
  ];
  const stacks = [[0, 2], [1, 2], [1]];
  const profile = encodeProfile([['F', frames], ...stacks.map((stack) => siteRecord({ bytes: 5, stack }))]);
  const { direct, graph } = sumProfile(readProfile(saved(profile)), VIEW);
  expect([...direct].map(([name, { total }]) => [name, total.bytes])).toEqual([
    ['store::Index::add', 10],
    ['strdup', 5],
  ]);
  expect(graph.get('store::Index::add').callees.size).toBe(2);
});

describe('a stack of an addon', () => {
  const FRAME = {
    strdup: ['strdup', '/lib/libc.so.6'],
    reserve: ['std::vector<int>::reserve()', '/a.node'],
    construct: ['Napi::ObjectWrap<Image>::construct()', '/a.node'],
    own: ['own()', '/a.node'],
    dependency: ['dependency()', '/libb.so.1'],
    nodeTemplate: ['std::string::append()', '/bin/node'],
    node: ['invoke()', '/bin/node'],
    libnode: ['invoke()', '/lib/libnode.so.115'],
  };

  test.each([
    ['reserve construct node', 'construct'],
    ['reserve construct libnode', 'construct'],
    ['construct node own node', 'construct'],
    ['strdup construct', 'construct'],
    ['reserve node', 'reserve'],
    ['reserve own construct node', 'own'],
    ['nodeTemplate own node', 'own'],
    ['reserve dependency own node', 'dependency'],
    ['nodeTemplate node construct', 'node'],
  ])('%s is charged to %s', (stack, charged) => {
    const frames = stack.split(' ').map((name, offset) => [...FRAME[name], offset]);
    const profile = encodeProfile([['F', frames], siteRecord({ bytes: 5, stack: [...frames.keys()] })]);
    const { direct } = sumProfile(readProfile(saved(profile)), VIEW);
    expect([...direct.keys()]).toEqual([FRAME[charged][0].replace('()', '')]);
  });
});

test.each([
  ['frames', ['F', 2 ** 40]],
  ['stack', ['S', ...new Array(16).fill(0), 2 ** 40]],
])("an absurd length of a profile's %s is refused before its entries are read", (_name, record) => {
  expect(() => [...readProfile(saved(encodeProfile([record])))]).toThrow('a list is too long');
});

describe('mleak', () => {
  const BANNER = '@(#) mpatrol 1.4.8 (jest-mpatrol, log format 1)\n\n';
  const logWith = (length) => saved(`${BANNER}${'x'.repeat(length)}\nend of log\n`);

  test('reads the longest line, and refuses one more character', () => {
    expect(readLog(logWith(2 ** 20)).complete).toBe(true);
    expect(() => readLog(logWith(2 ** 20 + 1))).toThrow('is damaged at line 3: it is longer than 1048576 characters');
  });

  test('refuses a line that never ends', () => {
    const args = ['-c', 'cat "$0" /dev/zero | "$@" -', saved(BANNER), process.execPath, commandPath('mleak')];
    const stderr = expect.stringContaining('mleak: - is damaged at line 3');
    expect(spawnSync('sh', args, { encoding: 'utf8' })).toMatchObject({ status: 1, stdout: '', stderr });
  });
});

test('lines survive the edges of chunks, and CRLF', () => {
  const line = text.filter((one) => !/[\r\n]/.test(one));
  holds(fc.array(line), fc.nat(40), fc.constantFrom('\n', '\r\n'), (lines, shift, end) => {
    const all = ['x'.repeat(65536 - shift), ...lines];
    expect([...readLines(saved(all.map((one) => one + end).join('')))]).toEqual(all);
  });
});

describe.each([
  ['trace', events.map(traceOf), encodeTrace, (file) => [...formatTrace(readTrace(file), true)]],
  [
    'profile',
    sites.map(profileOf),
    encodeProfile,
    (file) => [...formatProfile(sumProfile(readProfile(file), VIEW), 'bytes')],
  ],
])('a %s', (name, files, encode, print) => {
  test('that is cut anywhere is called cut off', () => {
    holds(files, fc.nat(), (bytes, cut) => {
      const length = 1 + (cut % (bytes.length - 1));
      expect(() => print(saved(bytes.subarray(0, length)))).toThrow(`is cut off after ${length} bytes`);
    });
  });

  test('with changed bytes is printed or refused, and never crashes the reader', () => {
    holds(files, fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 }), (bytes, changes) => {
      for (const [at, value] of changes) bytes[9 + (at % (bytes.length - 9))] = value;
      let lines;
      try {
        lines = print(saved(bytes));
      } catch (error) {
        return error instanceof InputError;
      }
      return lines.length > 0;
    });
  });

  test.each([
    ['is empty', Buffer.alloc(0)],
    [`is not an mpatrol ${name}`, Buffer.from('\x7fELF')],
    ['of version 2, and this tool reads version 1', encode([], 2)],
    ['there is data after its end', Buffer.concat([encode([]), encode([])])],
    ['a record is of no known kind', encode([['?']])],
  ])('is refused: %s', (message, bytes) => {
    expect(() => print(saved(bytes))).toThrow(message);
  });
});

describe.each(['mprof', 'mptrace', 'mleak'])('%s', (command) => {
  test.each([
    [['missing'], 1, 'cannot read missing: no such file or directory'],
    [['/'], 1, 'cannot read /: illegal operation on a directory'],
    [['/dev/zero'], 1, '/dev/zero is not an mpatrol'],
    [['--bogus'], 2, "Unknown option '--bogus'"],
    [['one', 'two'], 2, 'it reads one file, and 2 were given'],
  ])('refuses %j', (args, status, message) => {
    const stderr = expect.stringContaining(`${command}: ${message}`);
    expect(runCommand(command, args)).toMatchObject({ status, stdout: '', stderr });
  });
});

const locationIn = (name) => ({ name, module: '', offset: 0, file: '', line: 0 });
const allocation = { kind: 'alloc', index: 1, address: 4096, size: 7, thread: 1, location: locationIn('make') };

test('mptrace prints the events before a cut, from standard input', () => {
  const { status, stdout, stderr } = runCommand('mptrace', ['-'], { input: traceOf([allocation]).subarray(0, -1) });
  expect(stdout).toMatch(/1 +alloc +1 +0x1000 +7 +1 +7 +1 +make/);
  expect([status, stderr]).toEqual([1, expect.stringContaining('is cut off')]);
});

test('names cannot start a line or steer the terminal', () => {
  const location = 'a\nb\x1b[2J';
  const profile = encodeProfile([['F', [[location, '', 0]]], siteRecord({ bytes: 1, stack: [0] })]);
  const outputs = [
    runCommand('mptrace', [saved(traceOf([{ ...allocation, location: locationIn(location) }]))]),
    runCommand('mprof', [saved(profile)]),
  ];
  for (const { stdout } of outputs) {
    expect(stdout).toContain('a\\nb\\u001b[2J');
    expect(stdout).not.toContain('\x1b');
  }
});

test('mptrace lists more events than its memory could hold', () => {
  const one = encodeTrace([['A', 1, 4096, 7, 1, 0]]).subarray(9, -1);
  const head = encodeTrace([['P', 'x'.repeat(200), '', 0, '', 0]]).subarray(0, -1);
  saved(Buffer.concat([head, Buffer.alloc(one.length * 150_000, one), Buffer.from('E')]));
  const { status, stdout } = runCommand('mptrace', [FILE], { env: { NODE_OPTIONS: '--max-old-space-size=16' } });
  expect([status, stdout.length > 40e6]).toEqual([0, true]);
  expect(stdout.slice(-400)).toContain('allocations:   150000 (1050000 bytes)');
});
