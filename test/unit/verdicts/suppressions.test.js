const fc = require('fast-check');
const { decodeText } = require('../../../dist/install/decode-text');
const { findSuppression, matchesPattern, parseSuppressions } = require('../../../dist/verdicts/suppressions');
const { suggestSuppression } = require('../../../dist/verdicts/suggest-suppression');
const { ROOT, calledFrom, frame, leak, misuse, stack } = require('./records');

const SEEDED = { seed: 1, numRuns: 1000 };

const matches = (line, finding) =>
  findSuppression(parseSuppressions(line, 'a.supp').suppressions, finding, ROOT) !== undefined;

test('a pattern means what the same regular expression does', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  const property = fc.property(
    fc.boolean(),
    text('a', 'b', '*'),
    fc.boolean(),
    text('a', 'b'),
    (start, body, end, subject) => {
      const pattern = `${start ? '^' : ''}${body}${end ? '$' : ''}`;
      return matchesPattern(pattern, subject) === new RegExp(pattern.replaceAll('*', '.*')).test(subject);
    },
  );
  fc.assert(property, SEEDED);
});

describe('a file', () => {
  const TEXT = '\uFEFF# Old bugs\r\n\r\n\t leak : copy Keys \r\nallovf:{lambda()#1} # why\rleak:a::b\n';

  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-16LE', Buffer.from(TEXT, 'utf16le')],
    ['UTF-16BE', Buffer.from(TEXT, 'utf16le').swap16()],
  ])('in %s may have a BOM, any line ends, comments and stray spaces', (_encoding, bytes) => {
    expect(parseSuppressions(decodeText(bytes), 'a.supp')).toMatchObject({
      problems: [],
      suppressions: [
        { type: 'leak', pattern: 'copy Keys', line: 3 },
        { type: 'ALLOVF', pattern: '{lambda()#1}', line: 4 },
        { type: 'leak', pattern: 'a::b', line: 5 },
      ],
    });
  });

  test.each([
    ['copyKeys', 'no colon'],
    ['race:copyKeys', 'must start with one of leak, ALLOVF'],
    ['leak:', 'pattern is empty'],
    ['leak: # nothing', 'pattern is empty'],
  ])('with the line "%s" gives its place and its fault', (line, fault) => {
    expect(parseSuppressions(`leak:a\n${line}`, 'a.supp').problems).toEqual([
      expect.stringMatching(`^a.supp:2: .*${fault}`),
    ]);
  });

  test('has each line read, refused or blank, whatever it holds', () => {
    const line = fc.string({ unit: fc.constantFrom('leak', 'ALLOVF', ':', ' ', '\t', '*', '^', '$', 'é', '\0') });
    const property = fc.property(fc.array(line), (lines) => {
      const { suppressions, problems } = parseSuppressions(lines.join('\n'), 'a.supp');
      return suppressions.length + problems.length === lines.filter((each) => each.trim()).length;
    });
    fc.assert(property, SEEDED);
  });
});

describe('a suppression', () => {
  const source = { file: `${ROOT}/src/binding.cc`, line: 41 };
  const lost = leak(calledFrom(stack(frame('db::copyKeys(char const*)', source), 'getMany'), 14));

  test.each([
    'copyKeys',
    '^getMany$',
    'copyKeys(char',
    '^db::copyKeys$',
    'binding.cc$',
    '^src/binding.cc:41$',
    'addon.node',
    '^malloc$',
    '^test/a.test.js:14$',
  ])('matches by %s', (pattern) => expect(matches(`leak:${pattern}`, lost)).toBe(true));

  test.each(['leak:^copyKeys', 'leak:a.test.js:1$', 'leak:COPYKEYS', 'ALLOVF:copyKeys'])('%s does not match', (line) =>
    expect(matches(line, lost)).toBe(false),
  );

  test.each([
    ['RNGOVF', 'write', ['RNGOVF', 'ALLOVF']],
    ['STROVF', 'write', ['STROVF', 'ALLOVF']],
    ['FRDOPN', 'write', ['FRDOPN', 'FRDCOR']],
    ['RNGOVF', 'read', ['RNGOVF', 'ILLMEM']],
    ['STROVF', 'read', ['STROVF', 'ILLMEM']],
    ['FRDOPN', 'read', ['FRDOPN', 'ILLMEM']],
    ['ALLOVF', 'write', ['ALLOVF']],
  ])('for %s by a %s is any of %j', (code, access, expected) => {
    const types = ['leak', 'RNGOVF', 'STROVF', 'FRDOPN', 'ALLOVF', 'FRDCOR', 'ILLMEM'];
    expect(types.filter((type) => matches(`${type}:make`, misuse(code, access)))).toEqual(expected);
  });
});

describe('the ready line', () => {
  const inLibc = frame('strdup', { module: '/lib/libc.so.6', owner: 'system' });
  const buffer = { block: { size: 4, allocator: 'Buffer', freed: false }, allocationStack: undefined };

  test.each([
    ['leak:copyKeys', leak(stack(inLibc, 'std::vector<int>::push_back(int)', '(anonymous namespace)::copyKeys(int)'))],
    ['leak:^add$', leak(stack('add'))],
    ['leak:src/a.cc:9$', leak(stack(frame('operator()', { file: `${ROOT}/src/a.cc`, line: 9 })))],
    ['leak:addon.node+0x100$', leak(stack(frame(undefined)))],
    ['leak:test/a.test.js:7$', leak(calledFrom(stack(inLibc, 'ffi_call_unix64'), 7))],
    ['leak:test/a.test.js:7$', leak(calledFrom(stack(inLibc, frame(undefined)), 7))],
    ['ALLOVF:make', misuse('RNGOVF', 'write', { accessStack: stack('fill') })],
    ['PRVFRD:close', misuse('PRVFRD', 'release', { accessStack: stack('close') })],
    ['ALLOVF:^Buffer$', misuse('ALLOVF', 'write', buffer)],
  ])('is %s', (line, finding) => expect(suggestSuppression(finding, ROOT)).toBe(line));

  test('matches its finding, whatever the function is called', () => {
    const name = fc.string({ unit: fc.constantFrom(...'ab:<>(){}# *^$\n…', 'operator', 'x'.repeat(40)), minLength: 1 });
    const property = fc.property(name, (each) => {
      const finding = leak(stack(each));
      return matches(suggestSuppression(finding, ROOT), finding);
    });
    fc.assert(property, SEEDED);
  });
});
