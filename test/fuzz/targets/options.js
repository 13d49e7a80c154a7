const assert = require('node:assert');
const fs = require('node:fs');
const { readOptions } = require('../../../dist/options/read-options');

const read = (mpatrol) => readOptions({ rootDir: '/project', globals: { mpatrol } }, {});

exports.seeds = () =>
  [
    { leaks: 'strict', guardPages: 'upper', unsupported: 'fail', core: 'LIMIT=0x100 CHECK=1-9/2' },
    { suppressions: ['a.supp', '<rootDir>/b.supp'], baseline: 'known.json', baselineTolerance: 0.5 },
    { reports: ['json', 'html'], reportDir: '../out' },
  ].map((options) => JSON.stringify(options));

exports.check = (file) => {
  let options;
  try {
    options = read(JSON.parse(fs.readFileSync(file, 'utf8')));
  } catch (error) {
    if (/^(Unknown option|The option|globals\.mpatrol must)/.test(error.message)) return false;
    if (error instanceof SyntaxError && error.message.includes('JSON')) return false;
    throw error;
  }
  assert.deepStrictEqual(read(options), options);
  return true;
};
