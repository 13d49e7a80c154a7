const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { locateCore } = require('../../dist/core/locate-core');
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

/** The lines that a command prints when it succeeds, with each run of spaces as one. */
function printed(name, args, options) {
  const { status, stdout, stderr } = runCommand(name, args, options);
  if (status !== 0) throw new Error(`${name} ended with ${status}: ${stderr}`);
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.trim().replace(/ +/g, ' '));
}

/** Runs a program on the core, without the `mpatrol` command in between. Its output stays bytes. */
async function runOnCore(program, args, { cwd, env }) {
  return spawnSync(program, args, { cwd, env: { LD_PRELOAD: await locateCore(), ...env } });
}

module.exports = { commandPath, printed, runCommand, runOnCore };
