const fs = require('fs');

const { currentFolder, yearOf } = require(`./${process.env.VERSION ?? 'buggy'}`);

test('names the current folder', () => {
  expect(fs.realpathSync(currentFolder())).toBe(process.cwd());
});

test('finds the year of a time', () => {
  expect(yearOf(1_000_000_000)).toBe(2001);
});
