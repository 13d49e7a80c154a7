const assert = require('node:assert');
const fs = require('node:fs');
const path = require('node:path');
const { checkRunner } = require('../../../dist/doctor/check-runner');
const { recognise } = require('../../../dist/doctor/recognise');
const { findTool } = require('../../../dist/hosts/script/tool-addons');
const { decodeText } = require('../../../dist/install/decode-text');
const { askedFor, locatePackages, readManifest } = require('../../../dist/install/manifest');

const MANIFESTS = [
  {
    packageManager: 'pnpm@10.0.0',
    bin: { tool: 'cli.js' },
    scripts: {
      pretest: 'node cli.js',
      test: 'npm-run-all -s lint test:* && yarn run spec',
      'test:unit': 'cross-env A=1 nyc mocha@10 test/',
      'test:more': 'concurrently "npm:spec" "node -r x --test"',
      spec: 'sh -c "pnpm exec vitest"; node node_modules/tape/bin/tape; node --run test',
    },
  },
  { bin: 'cli.js', scripts: { test: 'echo "none" && exit 1' }, devDependencies: { tape: '5', ava: '6' }, mocha: {} },
  { scripts: { test: 'craco test', unit: 'bun test' }, dependencies: { jest: '30' }, jest: { preset: 'jest-mpatrol' } },
];

exports.seeds = () => MANIFESTS.map((manifest) => JSON.stringify(manifest));

function checkEncodings(bytes) {
  const text = bytes.toString().replace(/^\ufeff+/, '');
  const wide = () => Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const saved of [Buffer.from(text), Buffer.from(`\ufeff${text}`), wide(), wide().swap16()]) {
    assert.strictEqual(decodeText(saved), text);
  }
}

/** It is both the project that the doctor reads, and the installed package whose command is running. */
exports.check = (file) => {
  const rootDir = path.dirname(file);
  const folder = path.join(rootDir, 'node_modules/tool');
  fs.mkdirSync(folder, { recursive: true });
  fs.copyFileSync(file, path.join(folder, 'package.json'));
  checkEncodings(fs.readFileSync(file));

  const manifest = readManifest(folder);
  assert.ok([folder, undefined].includes(findTool(path.join(folder, 'cli.js'), rootDir)));
  assert.ok(locatePackages(askedFor(manifest).slice(0, 100), folder).every((each) => fs.existsSync(each)));

  const { jest, suite } = recognise(folder);
  assert.ok(jest === 'used' || checkRunner(suite).length > 0);
  assert.ok(suite?.script === undefined || typeof manifest.scripts[suite.script] === 'string');
  return Object.keys(manifest).length > 0;
};
