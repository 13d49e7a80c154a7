/**
 * Gives the `test` for a case that needs a tool. Where the tool is missing the case is skipped, but under CI it fails.
 *
 * @param {string} tool
 * @param {unknown} isThere
 */
function testNeeding(tool, isThere) {
  if (isThere) return test;
  if (/^(|0|false)$/i.test(process.env.CI ?? '')) return test.skip;
  const fail = () => Promise.reject(new Error(`This test needs ${tool}, and under CI none may be skipped.`));
  return Object.assign((title) => test(title, fail), { each: (rows) => (title) => test.each(rows)(title, fail) });
}

module.exports = { testNeeding };
