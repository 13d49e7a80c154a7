const assert = require('node:assert');
const { readBaseline } = require('../../../dist/session/user-files');
const { formatBaseline, parseBaseline } = require('../../../dist/verdicts/baseline/format');

const finding = { kind: 'lost', what: 'malloc in copy', count: 2, bytes: 202, fingerprint: 'f1', outline: 'o1' };
const site = { name: 'copy', blocks: 1, bytes: 24, stack: '3e9844' };
const entry = {
  totals: { blocks: 3, bytes: 300, peakBytes: 250 },
  findings: [finding],
  soleSites: [site],
  soleDigests: ['ab', 'cd'],
};

exports.seeds = () => [formatBaseline(new Map([['a.test.js', new Map([['shop › reads', entry]])]]))];

exports.check = (file) => {
  let baseline;
  try {
    baseline = readBaseline(file);
  } catch (error) {
    if (error.message.includes(' is damaged: ') && ['Error', 'SyntaxError'].includes(error.cause.name)) return false;
    throw error;
  }
  const text = formatBaseline(baseline);
  assert.strictEqual(formatBaseline(parseBaseline(text)), text);
  return true;
};
