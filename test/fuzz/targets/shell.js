const assert = require('node:assert');
const fs = require('node:fs');
const { splitCommands } = require('../../../dist/doctor/shell-words');
const { joinWords } = require('../../../dist/messages/words');

exports.seeds = () => [
  `A=1 cross-env B="x \\"y\\"" mocha 'test/*.js' 2>&1 >out.txt && (tape t\\ 1.js | tap-spec); echo '' # done\nc8`,
];

exports.check = (file) => {
  const text = fs.readFileSync(file, 'utf8');
  const commands = splitCommands(text);
  assert.deepStrictEqual(splitCommands(commands.map(joinWords).join(' && ')), commands);
  assert.deepStrictEqual(splitCommands(joinWords(['echo', text])), [['echo', text]]);
  return commands.length > 0;
};
