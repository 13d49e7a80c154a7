// Gives Mocha what the files in addons/ use of Jest's globals.
const assert = require('node:assert');
const { format } = require('node:util');

globalThis.test = (title, body) => globalThis.it(title, body);
test.each = (rows) => (title, body) => rows.forEach((row) => test(format(title, row), () => body(row)));

globalThis.expect = (actual) => ({
  toBe: (wanted) => assert.strictEqual(actual, wanted),
  toBeGreaterThan: (bound) => assert.ok(actual > bound),
  toHaveLength: (length) => assert.strictEqual(actual.length, length),
  not: { toBe: (unwanted) => assert.notStrictEqual(actual, unwanted) },
});
