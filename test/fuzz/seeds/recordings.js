const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { findCore } = require('../../../dist/core/locate-core');
const { SOURCE } = require('./binaries');

/** The file that the core writes for a small program under one keyword. */
function record(folder, keyword, name) {
  execFileSync('cc', ['-g', '-fno-builtin', SOURCE, '-o', 'program'], { cwd: folder });
  execFileSync('./program', { cwd: folder, env: { LD_PRELOAD: findCore(), MPATROL_OPTIONS: keyword } });
  return fs.readFileSync(path.join(folder, name));
}

module.exports = { record };
