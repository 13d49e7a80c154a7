const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { findCore } = require('../../../dist/core/locate-core');
const { readOptions } = require('../../../dist/options/read-options');
const { checkedEnvironment, createRunFolder } = require('../../../dist/supervisor/command/run-folder');
const { buildNative, SHARED_ADDONS } = require('../../support/build-native');

/** What a checked script leaves in the run's folder: the entries of its log, that of its journal, and its crash file. */
function recordProcess(rootDir, calls) {
  const project = { id: 'run', rootDir, options: readOptions({ rootDir }, {}) };
  const folder = createRunFolder(rootDir, { core: findCore(), project });
  const source = `const faults = require(${JSON.stringify(buildNative(path.join(SHARED_ADDONS, 'faults.cc')))}); ${calls}`;
  spawnSync(process.execPath, ['-e', source], { cwd: rootDir, env: checkedEnvironment(folder, {}) });
  const stem = path.parse(fs.readdirSync(folder).find((name) => name.endsWith('.log'))).name;
  const [log, journal, crash] = ['log', 'journal', 'crash'].map((kind) =>
    fs.readFileSync(path.join(folder, `${stem}.${kind}`), 'utf8'),
  );
  const entries = log.trim().split('\n').map(JSON.parse);
  return { project, entries, journal: JSON.parse(journal.split('\n')[0]), crash };
}

module.exports = { recordProcess };
