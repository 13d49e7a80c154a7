// 1000 copies of one small addon in one worker, each loaded and called by a test of its own.
const fs = require('node:fs');
const path = require('node:path');
const { buildNative } = require('../test/support');
const { generated } = require('./generate');

const ADDONS = 1000;

const spreadOver = (files, method) => () => {
  const each = ADDONS / files;
  const source = (_, file) => `
test.each(Array.from({ length: ${each} }, (_, index) => ${file * each} + index))('addon %i', (number) => {
  expect(require(\`./addon-\${number}.node\`).${method}()).toBe(1);
});`;
  const dir = generated(`many-addons-${files}-${method}`, Array.from({ length: files }, source));
  const addon = buildNative(path.join(__dirname, 'small.cc'));
  for (let number = 0; number < ADDONS; number++) fs.copyFileSync(addon, path.join(dir, `addon-${number}.node`));
  return ['plain', 'preset'].map((checker) => ({ label: checker, checker, dir, args: ['-i'] }));
};

module.exports = {
  'many-addons': spreadOver(1, 'work'),
  'many-addons-50-files': spreadOver(50, 'work'),
  // Each keeps a block, so every file ends with a scan.
  'many-caches-50-files': spreadOver(50, 'remember'),
};
