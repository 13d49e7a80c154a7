const assert = require('node:assert');
const { readSuppressions } = require('../../../dist/session/user-files');
const { findSuppression, parseSuppressions } = require('../../../dist/verdicts/suppressions');
const { leak, misuse, ROOT } = require('../../unit/sample-records');

const TEXT = '\ufeff# known\r\nleak:copy*Keys # ours\r\n  ALLOVF : ^make$\nprvfrd:shop.cc:20$\n\nleak:{lambda()#1}\n';

exports.seeds = () => [TEXT, Buffer.from(TEXT, 'utf16le')];

exports.check = (file) => {
  let rules;
  try {
    rules = readSuppressions([file]);
  } catch (error) {
    for (const line of error.message.split('\n'))
      assert.match(line, /^(.+:\d+: ".*" is not a \P{Cc}+|And \d+ more\.)$/u);
    return false;
  }
  for (const rule of rules) {
    assert.deepStrictEqual(parseSuppressions(rule.text, file).suppressions, [{ ...rule, line: 1 }]);
  }
  assert.strictEqual(findSuppression(rules, leak(), ROOT)?.type ?? 'leak', 'leak');
  assert.notStrictEqual(findSuppression(rules, misuse(), ROOT)?.type, 'leak');
  return true;
};
