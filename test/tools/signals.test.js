const { execFileSync, spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { signals } = require('node:os').constants;
const path = require('node:path');
const { locateCore } = require('../../dist/core/locate-core');
const { readLog } = require('../../dist/tools/read-log');
const { readProfile } = require('../../dist/tools/read-profile');
const { readTrace } = require('../../dist/tools/read-trace');
const { scratchFolder } = require('../unit/scratch-folder');
const { buildProgram } = require('./build-program');
const { printed, runCommand, runOnCore } = require('./run-command');

const ALL = { MPATROL_OPTIONS: 'PROF TRACE LOGALL' };
const program = buildProgram('endings.c', scratchFolder());
const endingOf = ({ status, signal, stdout }) => [signal ?? status, String(stdout)];

/** How many blocks each file leaves unfreed. The first two readers throw if theirs is cut off. */
function readFiles(cwd) {
  const bins = [...readProfile(path.join(cwd, 'mpatrol.out'))].filter(({ kind }) => kind === 'bin');
  const events = [...readTrace(path.join(cwd, 'mpatrol.trace'))];
  const { replayed, complete, endedBy } = readLog(path.join(cwd, 'mpatrol.log'));
  const unfreed = [
    bins.reduce((sum, { tally }) => sum + tally.blocks - tally.freedBlocks, 0),
    events.reduce((sum, { kind }) => sum + { alloc: 1, realloc: 0, free: -1 }[kind], 0),
    replayed.size,
  ];
  return { unfreed, complete, endedBy };
}

async function start(mode, cwd, env) {
  const child = spawn(program, [mode, signals.SIGTERM], { cwd, env: { LD_PRELOAD: await locateCore(), ...env } });
  await once(child.stdout, 'data');
  return child;
}

test.each(['HUP', 'INT', 'QUIT', 'TERM', 'PIPE', 'ALRM', 'USR1', 'USR2', 'XCPU'].map((name) => `SIG${name}`))(
  '%s leaves a whole profile, trace and log, and still ends the program',
  async (name) => {
    const cwd = scratchFolder();
    const script = 'ulimit -c 0; LD_PRELOAD=$CORE exec "$@"';
    const env = { ...ALL, CORE: await locateCore() };
    const run = spawnSync('/bin/sh', ['-c', script, 'sh', program, 'plain', signals[name]], { cwd, env });
    expect(endingOf(run)).toEqual([name, '']);
    expect(readFiles(cwd)).toEqual({ unfreed: [1, 1, 1], complete: true, endedBy: name });
  },
);

test.each([
  ['handles it and goes on', 'goOn', [0, 'default handled alive']],
  ['exits in its handler', 'leave', [7, '']],
  ['ignores it', 'ignore', [0, 'alive']],
  ['is started with it ignored', 'inherit', [0, 'alive']],
  ['waits for it', 'await', [signals.SIGTERM, '']],
  ['calls the handler that it has replaced', 'chain', [0, 'alive']],
  ['restores the default and raises it', 'restore', ['SIGTERM', 'handled ']],
  ['handles it once and raises it', 'once', ['SIGTERM', 'default own handled ']],
  ["uses ISO C's signal() and raises it", 'isoC', ['SIGTERM', 'default handled ']],
  ['loses a forked child to it', 'child', [signals.SIGTERM, '']],
])('SIGTERM does what it does without the core to a program that %s', async (_title, mode, ending) => {
  const cwd = scratchFolder();
  const args = [mode, signals.SIGTERM];
  expect(endingOf(spawnSync(program, args))).toEqual(ending);
  expect(endingOf(await runOnCore(program, args, { cwd, env: ALL }))).toEqual(ending);
  const endedBy = ending[0] === 'SIGTERM' ? 'SIGTERM' : undefined;
  expect(readFiles(cwd)).toEqual({ unfreed: [1, 1, 1], complete: true, endedBy });
});

test('the files agree when the signal comes twice, and in the middle of calls', async () => {
  for (let round = 0; round < 5; round++) {
    const cwd = scratchFolder();
    const child = await start('busy', cwd, ALL);
    child.kill();
    child.kill();
    expect(await once(child, 'exit')).toEqual([null, 'SIGTERM']);
    const { unfreed, complete } = readFiles(cwd);
    expect([complete, new Set(unfreed).size]).toEqual([true, 1]);
  }
});

test('a handler that has interrupted a call dies where it raises the signal', async () => {
  for (let round = 0; round < 5; round++) {
    const child = await start('busyHandler', scratchFolder(), ALL);
    child.kill();
    expect(await once(child, 'exit')).toEqual([null, 'SIGTERM']);
  }
});

test('a profile that cannot be written does not keep the program alive', async () => {
  const cwd = scratchFolder();
  const pipe = path.join(cwd, 'mpatrol.out');
  execFileSync('mkfifo', [pipe]);
  const descriptor = fs.openSync(pipe, fs.constants.O_RDWR | fs.constants.O_NONBLOCK);
  expect(() => fs.writeFileSync(descriptor, Buffer.alloc(1 << 21))).toThrow('EAGAIN');
  const run = await runOnCore(program, ['plain', signals.SIGTERM], { cwd, env: ALL });
  fs.closeSync(descriptor);
  expect(run.signal).toBe('SIGTERM');
});

test("Node's own handler leaves a profile", () => {
  const cwd = scratchFolder();
  const script = 'process.kill(process.pid); setInterval(() => {}, 1000)';
  const run = runCommand('mpatrol', ['-d', '--prof', process.execPath, '-e', script], { cwd });
  expect(run).toMatchObject({ signal: 'SIGTERM', stderr: '' });
  expect([...readProfile(path.join(cwd, 'mpatrol.out'))].at(-1).kind).toBe('site');
});

test('mleak says that a signal has ended the program', async () => {
  const cwd = scratchFolder();
  const record = (MPATROL_OPTIONS) => runOnCore(program, ['plain', signals.SIGINT], { cwd, env: { MPATROL_OPTIONS } });
  await record('LOGALL');
  expect(printed('mleak', [], { cwd }).at(-1)).toBe(
    'SIGINT ended the program, which might have freed these blocks later.',
  );
  await record('SHOWUNFREED');
  const stderr = expect.stringContaining('SIGINT ended the program, and SHOWUNFREED needs a normal exit');
  expect(runCommand('mleak', [], { cwd })).toMatchObject({ status: 1, stdout: '', stderr });
});
