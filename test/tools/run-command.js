const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { bin } = require('../../package.json');

const commandPath = (name) => path.resolve(__dirname, '../..', bin[name]);

/** Runs one of the package's commands, with none of the caller's own settings for the core. */
function runCommand(name, args, { env, ...options } = {}) {
  return spawnSync(process.execPath, [commandPath(name), ...args], {
    encoding: 'utf8',
    maxBuffer: Infinity,
    env: { PATH: process.env.PATH, ...env },
    ...options,
  });
}

module.exports = { commandPath, runCommand };
