// Preloaded into an x64 Jest, this makes its workers arm64 processes under qemu-user. It needs no binfmt_misc.
const childProcess = require('node:child_process');

const { ARM64_NODE, ARM64_CORE, ARM64_RESOLVER } = process.env;
const { fork } = childProcess;

childProcess.fork = (module, args, options) => {
  if (!options?.env?.MPATROL_HOST) return fork(module, args, options);
  const forArm64 = { LD_PRELOAD: undefined, MPATROL_HOST: ARM64_CORE, NAPI_RS_NATIVE_LIBRARY_PATH: ARM64_RESOLVER };
  return fork(module, args, {
    ...options,
    execPath: 'qemu-aarch64',
    execArgv: ['-E', `LD_PRELOAD=${ARM64_CORE}`, ARM64_NODE, ...options.execArgv],
    env: { ...options.env, ...forArm64 },
  });
};

// In a worker, this lets a test spawn Node.
if (process.arch === 'arm64') process.execPath = require.resolve('./emulated-node');

// An emulated test needs more than Jest's five seconds.
if (/\bjest(\.js)?$/.test(process.argv[1])) process.argv.push('--testTimeout=3600000');
