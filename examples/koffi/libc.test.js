const { formatTime, resolve } = require(`./${process.env.VERSION ?? 'buggy'}`);

test('resolves a path', () => {
  expect(resolve('/dev/../dev/null')).toBe('/dev/null');
});

test('formats a time', () => {
  expect(formatTime(1_000_000_000)).toMatch(/ Sep .* 2001$/);
});
