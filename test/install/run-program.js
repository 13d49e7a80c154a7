const { execFile, spawnSync } = require('node:child_process');

// `npm run` describes this checkout in the environment, and a package manager in another project would obey that.
const FROM_NPM = /^(npm_(package_|lifecycle_|execpath|command|config_(local_prefix|user_agent))|INIT_CWD$)/;
const FROM_OUTER_RUN = /^(CI$|FORCE_COLOR$|GITHUB_|JEST_|MPATROL|NODE_ENV$)/;

/** Laid over the environment, this gives that of a user's own shell. */
const USER_SHELL = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => FROM_NPM.test(name) || FROM_OUTER_RUN.test(name))
    .map((name) => [name, undefined]),
);

/** Runs `[program, ...args]` to its end. */
function tryProgram([program, ...args], { env, ...options } = {}) {
  const settings = { encoding: 'utf8', maxBuffer: Infinity, env: { ...process.env, ...USER_SHELL, ...env } };
  const result = spawnSync(program, args, { ...settings, ...options });
  if (result.error) throw new Error(`${program} cannot be run: ${result.error.message}`);
  return { ...result, output: result.stdout + result.stderr };
}

/** As `tryProgram`, for programs that run side by side. */
function startProgram([program, ...args], { env, ...options } = {}) {
  const settings = { maxBuffer: Infinity, env: { ...process.env, ...USER_SHELL, ...env }, ...options };
  return new Promise((resolve) => {
    execFile(program, args, settings, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, output: stdout + stderr }),
    );
  });
}

/** Gives the program's standard output, and throws if it fails. */
function runProgram(command, options) {
  const { status, stdout, output } = tryProgram(command, options);
  if (status !== 0) throw new Error(`${command.join(' ')} exited with ${status}:\n${output}`);
  return stdout.trim();
}

module.exports = { runProgram, startProgram, tryProgram, USER_SHELL };
