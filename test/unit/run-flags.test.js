const path = require('node:path');
const fc = require('fast-check');
const { parseArguments, readInterval } = require('../../dist/cli/run-flags');
const { checkedEnvironment, uncheckedEnvironment } = require('../../dist/supervisor/command/run-folder');

test.each([
  ['--leaks strict -- mocha --leaks', { leaks: 'strict' }, ['mocha', '--leaks']],
  ['--leaks=off node -- a.js', { leaks: 'off' }, ['node', '--', 'a.js']],
  ['--no-pinpoint --children node', { pinpoint: false, children: true }, ['node']],
  ['--pinpoint false --children=no x', { pinpoint: false, children: 'no' }, ['x']],
  ['--reports json,html --reports=sarif x', { reports: ['json', 'html', 'sarif'] }, ['x']],
  ['--repeat 3 --baseline-tolerance off x', { repeat: 3, baselineTolerance: 'off' }, ['x']],
  ['--reportDir out --suppressions a x', { reportDir: path.resolve('out'), suppressions: [path.resolve('a')] }, ['x']],
])('%s', (line, flags, command) => {
  expect(parseArguments(line.split(' '))).toEqual({ flags, command });
});

test.each([
  ['--evry 1s x', 'Did you mean --every?'],
  ['--leaks -- x', '--leaks needs a value'],
  ['--no-leaks x', 'no flag --no-leaks'],
  ['-x y', 'no flag -x'],
])('%s is refused', (line, message) => {
  expect(() => parseArguments(line.split(' '))).toThrow(message);
});

test('whatever follows -- is the command, word for word', () => {
  const holds = (words) => expect(parseArguments(['--pinpoint', '--', ...words]).command).toEqual(words);
  fc.assert(fc.property(fc.array(fc.oneof(fc.string(), fc.constantFrom('--', '--leaks', 'true'))), holds), {
    seed: 15,
  });
});

test('an interval has a unit, or is in seconds', () => {
  expect(['250ms', '30s', '1.5m', '2h', '5', 5].map(readInterval)).toEqual([
    250, 30_000, 90_000, 7_200_000, 5000, 5000,
  ]);
  for (const bad of ['0', '10ms', '25h', 'soon', '-1s', ''])
    expect(() => readInterval(bad)).toThrow('from 100ms to 24h');
});

test.each([
  [undefined, /^--require="[^"]*preload\.js"$/],
  ['--max-old-space-size=99', /^--require="[^"]*preload\.js" --max-old-space-size=99$/],
  ['--require /p/.pnp.cjs --no-warnings', /^--require \/p\/\.pnp\.cjs --require="[^"]*preload\.js" --no-warnings$/],
])('NODE_OPTIONS of %s gets our module once, and loses it again', (NODE_OPTIONS, pattern) => {
  const checked = checkedEnvironment('/inner', checkedEnvironment('/outer', { A: 'b', NODE_OPTIONS }));
  expect(checked).toEqual({ A: 'b', MPATROL_RUN: '/inner', NODE_OPTIONS: expect.stringMatching(pattern) });
  expect(uncheckedEnvironment(checked)).toEqual({ A: 'b', NODE_OPTIONS });
});
