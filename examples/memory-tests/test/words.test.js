const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { beginAlike, longestWord, version } = require('..');

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'words-'));
const book = path.join(folder, 'book.txt');
fs.writeFileSync(book, 'a rather long book '.repeat(1000));
afterAll(() => fs.rmSync(folder, { recursive: true }));

// A budget.
test('reads a large file in little memory', async () => {
  await expect(() => longestWord(book)).toAllocateAtMost({ peakBytes: 1024 });
});

// A failure sweep.
test('compares files when memory runs out', async () => {
  await expect(() => beginAlike(book, book)).toSurviveAllocationFailure();
});

// With `leaks: 'strict'`, a descriptor that stays open fails its test.
test('refuses a folder', () => {
  expect(() => beginAlike(folder, book)).toThrow('Cannot read');
});

// The baseline has this test's totals.
test('finds the longest word', () => {
  expect(longestWord(book)).toBe('rather'.length);
});

// The baseline has this test's leak.
test('tells its version', () => {
  expect(version()).toBe('1.4.0');
});
