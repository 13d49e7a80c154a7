// Runs the programs under Valgrind and under a preloaded AddressSanitizer, each in a process of its own.
const { execFile, execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildNative } = require('../support/build-native');
const { FIXTURES } = require('./programs');

// Both get wide guards and a long quarantine, and every check that is off by default and needs no rebuild.
const VALGRIND = [
  '--quiet',
  '--leak-check=full',
  '--show-leak-kinds=definite,indirect',
  '--read-inline-info=no',
  '--redzone-size=512',
  '--freelist-vol=268435456',
  '--num-callers=30',
];
const ASAN = 'redzone=512:quarantine_size_mb=256:strict_string_checks=1';
// Node's own code trips these.
const ASAN_IN_NODE = `${ASAN}:alloc_dealloc_mismatch=0:new_delete_type_mismatch=0`;

const text = (program, ...args) => execFileSync(program, args, { encoding: 'utf8' }).trim();

function asanRuntime() {
  const file = text('cc', '-print-file-name=libasan.so');
  if (!path.isAbsolute(file)) throw new Error('cc has no libasan.so.');
  return file;
}

const valgrind = {
  key: 'valgrind',
  version: () => text('valgrind', '--version').replace('valgrind-', 'Valgrind '),
  // Origins find nothing more, and double the time. They tie a use inside Node to the program that made the bytes.
  launch: (command, { file }) => ({
    command: ['valgrind', ...VALGRIND, `--track-origins=${file === 'unwritten' ? 'yes' : 'no'}`, ...command],
  }),
  reportsIn: (log) => log.split(/^==\d+== *$/m),
  crash: /Process terminating/,
};

const asan = {
  key: 'asan',
  version: () => `the AddressSanitizer of GCC ${text('cc', '-dumpfullversion')}`,
  launch: (command, { needsNode }) => ({
    command,
    env: { LD_PRELOAD: asanRuntime(), ASAN_OPTIONS: needsNode ? ASAN_IN_NODE : ASAN },
  }),
  reportsIn: (log) => log.split(/^(?===\d+==ERROR|(?:Direct|Indirect) leak)/m),
  crash: /DEADLYSIGNAL/,
};

function buildHost(folder) {
  const host = path.join(folder, 'host');
  execFileSync('c++', ['-g', path.join(FIXTURES, 'host/host.cc'), '-o', host, '-ldl']);
  return host;
}

/** Only reports with the program in one of their stacks count, since Node has some of its own. */
async function observe(tool, host, program, faulty) {
  const { name, source, needsNode } = program;
  const caller = needsNode ? [process.execPath, '--expose-gc', path.join(FIXTURES, 'call.js')] : [host];
  const { command, env } = tool.launch([...caller, buildNative(source), name, String(Number(faulty))], program);
  const options = { env: { ...process.env, ...env }, cwd: path.dirname(host), maxBuffer: Infinity, timeout: 300_000 };
  const [error, log] = await new Promise((resolve) => {
    execFile(command[0], command.slice(1), options, (error, _, stderr) => resolve([error, stderr]));
  });
  const crashed = Boolean(error?.signal) || tool.crash.test(log);
  if (error?.killed || (error && !crashed && !/ERROR: \w+Sanitizer/.test(log))) throw error;
  const reports = tool.reportsIn(log).filter((report) => new RegExp(`\\b${name}\\b`).test(report));
  return { reports, crashed };
}

async function judge(tool, host, program) {
  const fault = await observe(tool, host, program, true);
  const twin = await observe(tool, host, program, false);
  const reported = fault.reports.some((report) => program.signs[tool.key].test(report));
  return {
    mark: reported ? 'reports' : fault.crashed ? 'crashes' : 'misses',
    falseAlarm: twin.crashed || twin.reports.length > 0,
    output: [...fault.reports, ...twin.reports].join('\n'),
  };
}

async function underTool(programs, tool) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-compare-'));
  try {
    const host = buildHost(folder);
    const results = [];
    const waiting = programs.entries();
    const lane = async () => {
      for (const [index, program] of waiting) results[index] = await judge(tool, host, program);
    };
    await Promise.all(Array.from({ length: os.availableParallelism() }, lane));
    return results;
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

module.exports = { asan, buildHost, underTool, valgrind };
