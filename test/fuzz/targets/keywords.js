const assert = require('node:assert');
const fs = require('node:fs');
const { checkCoreKeywords, readKeywords } = require('../../../dist/options/core-keywords');

exports.words = readKeywords().map(({ name }) => ` ${name}=`);

exports.seeds = () => [
  'LOGALL LIMIT=0x100 allocbyte=0b101 OFLOWSIZE=010',
  'CHECK=1-9/2 LOGFILE="a b.log" PAGEALLOC=lower ONERROR=dump+heap',
  'SMALLBOUND=1 MEDIUMBOUND=2 LARGEBOUND=3',
];

exports.check = (file) => {
  const text = fs.readFileSync(file, 'utf8');
  const problems = checkCoreKeywords(text);
  const lowerCase = text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  assert.strictEqual(checkCoreKeywords(` ${lowerCase}`).length, problems.length);
  return problems.length === 0;
};
