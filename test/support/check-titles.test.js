const { checkTitles, runFixture } = require('.');

const SUITE = `
const faults = require('./faults.node');
const finding = (text) => () => { throw new Error('Native memory leak: ' + text); };
test('passes: right', () => faults.allocateAndFree(1));
test('fails: right [101 bytes] [operator new[]] [!1 byte] [at @here]', finding('101 bytes, operator new[] at a.test.js:5')); // @here
test('passes: but fails', finding(''));
test('fails: but passes', () => {});
test('fails: for another reason', () => expect(1).toBe(2));
test('fails: with another size [1 byte]', finding('101 bytes'));
test('fails: with what it denies [!free]', finding('free'));
test('fails: only in a code frame [strdup]', finding('\\n  > 1 | strdup'));
test('states nothing', () => {});
`;

test('the title checker reports each test that departs from its title, and no other', async () => {
  const files = { 'a.test.js': SUITE, 'b.test.js': 'throw new Error("broken");' };
  const run = await runFixture(undefined, { files, config: { preset: undefined }, args: ['-i'] });
  expect(checkTitles(run).map((problem) => problem.split('\n')[0])).toEqual([
    'a.test.js > passes: but fails: its status is failed',
    'a.test.js > fails: but passes: its status is passed',
    'a.test.js > fails: for another reason: it failed without a finding',
    'a.test.js > fails: with another size [1 byte]: its message lacks "1 byte"',
    'a.test.js > fails: with what it denies [!free]: its message holds "free"',
    'a.test.js > fails: only in a code frame [strdup]: its message lacks "strdup"',
    'a.test.js > states nothing: its title states no verdict',
    'A file failed outside its tests:',
  ]);
});

test('it finds each warning in the summary, by the title of its test', () => {
  const titles = ['warns: right [9 bytes]', 'warns: wrong [8 bytes]', 'warns: silent', 'passes: loud', 'passes: quiet'];
  const warning = (title) => `  ! Native memory misuse: 9\n    bytes\n    in a.test.js › ${title}\n`;
  const run = {
    tests: titles.map((title) => ({ title, fullName: title, file: 'a', status: 'passed', message: '' })),
    output: [titles[0], titles[1], titles[3]].map(warning).join(''),
    json: {},
    status: 0,
  };
  expect(checkTitles(run, { noOtherWarnings: true })).toEqual([
    expect.stringContaining('wrong [8 bytes]: its message lacks "8 bytes"'),
    expect.stringContaining('silent: it has no warning'),
    expect.stringContaining('loud: it has a warning'),
  ]);
});
