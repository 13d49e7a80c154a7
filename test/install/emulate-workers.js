// Preloaded into an x64 Jest, this makes its workers arm64 processes under qemu-user. It needs no binfmt_misc.
const childProcess = require('node:child_process');

const { ARM64_NODE, ARM64_CORE } = process.env;
const { fork } = childProcess;

childProcess.fork = (module, args, options) => {
  if (!options?.env?.MPATROL_HOST) return fork(module, args, options);
  return fork(module, args, {
    ...options,
    execPath: 'qemu-aarch64',
    execArgv: ['-E', `LD_PRELOAD=${ARM64_CORE}`, ARM64_NODE, ...options.execArgv],
    env: { ...options.env, LD_PRELOAD: undefined, MPATROL_HOST: ARM64_CORE },
  });
};
