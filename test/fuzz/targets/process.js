// What a process is free to choose: its name, which /proc shows among the kernel's fields, and NODE_OPTIONS.
const assert = require('node:assert');
const fs = require('node:fs');
const { checkedEnvironment, PRELOAD, uncheckedEnvironment } = require('../../../dist/supervisor/command/run-folder');
const { identityOf } = require('../../../dist/supervisor/proc');

const NAME = fs.readFileSync('/proc/self/comm', 'utf8').trim();
const IDENTITY = identityOf(process.pid);

exports.words = [') Z ', '.pnp.cjs', '--require '];

exports.seeds = () => ['a) Z (b', '--require "/a b/.pnp.cjs" --expose-gc', '--require=/a/.pnp.js --title="a  b"'];

exports.check = (file) => {
  const text = fs.readFileSync(file, 'utf8');
  fs.writeFileSync('/proc/self/comm', text);
  const identity = identityOf(process.pid);
  fs.writeFileSync('/proc/self/comm', NAME);
  assert.match(identity, /^\d+-\d+$/);
  assert.strictEqual(identity, IDENTITY);

  const checked = checkedEnvironment('/run', { NODE_OPTIONS: text });
  assert.strictEqual(checked.NODE_OPTIONS.split(PRELOAD).length, 2);
  assert.deepStrictEqual(checkedEnvironment('/run', checked), checked);
  const { NODE_OPTIONS: restored = '', ...others } = uncheckedEnvironment(checked);
  assert.deepStrictEqual([wordsOf(restored), others], [wordsOf(text), {}]);
  return true;
};

function wordsOf(options) {
  return options.split(/\s+/).filter(Boolean);
}
