const fs = require('node:fs');
const path = require('node:path');
const { locateCore } = require('../../dist/core/locate-core');
const { buildNative } = require('../support/build-native');
const { markedLine } = require('../support/check-titles');
const { scratchFolder } = require('../unit/scratch-folder');
const { buildProgram } = require('./build-program');
const { printed, runCommand, runOnCore } = require('./run-command');

const INCLUDE = path.join(__dirname, '../../native/include');
const lineOf = (mark) => markedLine([path.join(__dirname, 'fixtures/workload.c')], mark);
const programs = {};

beforeAll(async () => {
  programs.plain = buildProgram('workload.c', scratchFolder());
  programs.header = buildProgram('workload.c', scratchFolder(), ['-DWITH_HEADER', `-I${INCLUDE}`, await locateCore()]);
});

/** Runs the workload in a new folder, and returns the means to read what it left there. */
async function record(keywords, mode = '', { program = 'plain', env } = {}) {
  const cwd = scratchFolder();
  const run = await runOnCore(programs[program], [mode], { cwd, env: { MPATROL_OPTIONS: keywords, ...env } });
  expect(run.status).toBe(0);
  const files = fs.readdirSync(cwd).filter((name) => !name.includes('.log'));
  return { ...run, cwd, files, tool: (name, ...args) => printed(name, args, { cwd }) };
}

const TOTALS = 'Allocated 4040 bytes in 15 blocks; unfreed 500 bytes in 3 blocks';
const STATISTICS = [
  'events: 26',
  'allocations: 14 (1040 bytes)',
  'reallocations: 1 (3000 bytes)',
  'frees: 11 (3240 bytes)',
  'unfreed: 3 (500 bytes)',
  'peak: 4 (3500 bytes)',
  'smallest size: 24 bytes',
  'largest size: 3000 bytes',
];
const section = (lines, title) => lines.slice(lines.indexOf(title) + 2, lines.indexOf('', lines.indexOf(title)));

describe('PROF', () => {
  test('gives mprof the bins, direct allocations, leaks and call graph', async () => {
    const { tool } = await record('PROF');
    const lines = tool('mprof', '-n', '2');
    expect(lines[0]).toBe(TOTALS);
    expect(section(lines, 'Allocation bins')).toEqual([
      '10 240 5.9% 0 0 24',
      '1 100 2.5% 1 100 100',
      '2 400 9.9% 2 400 200',
      '1 300 7.4% 0 0 300',
      '1 3000 74.3% 0 0 2049-4096',
    ]);
    expect(section(lines, 'Direct allocations')).toEqual([
      '2 3300 81.7% 0 0 0 0 300 3000 grow',
      '3 500 12.4% 3 500 0 500 0 0 make',
      '10 240 5.9% 0 0 240 0 0 0 churn',
    ]);
    expect(section(lines, 'Memory leaks')).toEqual([
      '2 400 80.0% 2 make',
      'from loseTwo',
      '1 100 20.0% 1 make',
      'from loseOne',
    ]);
    expect(section(lines, 'Call graph').join('\n')).toContain(
      ['3 500 12.4% 3 500 make', '2 400 9.9% 2 400 from loseTwo', '1 100 2.5% 1 100 from loseOne'].join('\n'),
    );
    expect(section(tool('mprof', '-ca'), 'Direct allocations')[0]).toMatch(
      new RegExp(`^10 240 66.7% .* churn \\(.*${lineOf('churn')}\\)$`),
    );
  });

  test("charges a wrapper's object to its addon", () => {
    const cwd = scratchFolder();
    const addon = buildNative(path.join(__dirname, 'fixtures/wrapper.cc'));
    const script = 'const { Image } = require(process.argv[1]); for (let made = 0; made < 7; made++) new Image()';
    printed('mpatrol', ['-d', '--prof', process.execPath, '-e', script, addon], { cwd });
    const rows = section(printed('mprof', [], { cwd }), 'Direct allocations');
    expect(rows).toContainEqual(
      expect.stringMatching(/^7 700\d{3} .* Napi::ObjectWrap<Image>::ConstructorCallbackWrapper$/),
    );
  });

  test('counts a size that equals a bound below it', async () => {
    const { tool } = await record('PROF SMALLBOUND=100 MEDIUMBOUND=199 LARGEBOUND=200');
    expect(tool('mprof')).toContain('3 500 12.4% 3 500 100 0 400 0 make');
  });

  test('with AUTOSAVE outlives a program that vanishes', async () => {
    const { tool } = await record('PROF AUTOSAVE=7', 'vanish');
    expect(tool('mprof')[0]).toBe('Allocated 168 bytes in 7 blocks; unfreed 0 bytes in 0 blocks');
  });
});

describe('TRACE', () => {
  test.each(['plain', 'header'])('gives mptrace each event of a %s program, with its line', async (program) => {
    const lines = (await record('TRACE', '', { program })).tool('mptrace');
    const [, index, address] = /^1 alloc (\d+) (0x\w+) 24 1 24 /.exec(lines[1]);
    expect(lines[1]).toMatch(new RegExp(` churn \\(.*${lineOf('churn')}\\)$`));
    expect(lines[2]).toMatch(
      new RegExp(`^2 free ${index} ${address} 24 0 0 \\d+ churn \\(.*${lineOf('churnFree')}\\)$`),
    );
    expect(lines[25]).toMatch(new RegExp(`^25 realloc ${Number(index) + 13} 0x\\w+ 3000 4 3500 `));
    expect(lines.slice(-8)).toEqual(STATISTICS);
  });
});

describe('the files', () => {
  test('are written only on request, and also when nothing was allocated', async () => {
    expect((await record('PROFFILE=p TRACEFILE=t')).files).toEqual([]);
    const { tool } = await record('PROF TRACE', 'idle');
    expect([tool('mprof')[0], tool('mptrace')[0]]).toEqual([expect.stringMatching(/^Allocated 0 bytes/), 'events: 0']);
  });

  test('go into PROFDIR and TRACEDIR, named for the process', async () => {
    const env = { PROFDIR: scratchFolder(), TRACEDIR: scratchFolder() };
    const { pid } = await record('PROF TRACE', '', { env });
    expect(Object.values(env).map((folder) => fs.readdirSync(folder))).toEqual([
      [`${pid}.workload.out`],
      [`${pid}.workload.trace`],
    ]);
  });

  test.each(['mprof', 'mptrace'])('of a program that vanishes are called cut off by %s', async (name) => {
    const { cwd } = await record('PROF TRACE', 'vanish');
    expect(runCommand(name, [], { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining('cut off') });
  });

  test('can be piped', async () => {
    const { stdout, stderr } = await record('PROF AUTOSAVE=1 PROFFILE=stdout TRACE TRACEFILE=stderr');
    expect(printed('mprof', ['-'], { input: stdout })[0]).toBe(TOTALS);
    expect(printed('mptrace', ['-s', '-'], { input: stderr })).toEqual(STATISTICS);
  });

  test('that cannot be written are named once, and the program goes on', async () => {
    const { stderr } = await record('PROF AUTOSAVE=1 PROFFILE=absent/p TRACE TRACEFILE=/dev/full', 'threads');
    expect(String(stderr)).toBe('mpatrol: cannot open absent/p\nmpatrol: cannot write /dev/full\n');
  });

  test('hold every event of every thread', async () => {
    const { tool } = await record('PROF TRACE', 'threads');
    expect(tool('mprof')).toContainEqual(expect.stringMatching(/^8010 192240 \S+ 0 0 192240 0 0 0 churn$/));
    const churned = tool('mptrace').filter((line) => line.includes(' churn '));
    expect([churned.length, new Set(churned.map((line) => line.split(' ')[7])).size]).toEqual([16020, 5]);
  });

  test.each([
    ['a forked child', '', 'fork', []],
    ['a forked child with CHECKFORK', 'CHECKFORK', 'fork', ['unfreed: 0 (0 bytes)']],
    ['a program that it starts', '', 'exec', ['unfreed: 3 (500 bytes)']],
  ])('are left whole by %s', async (_title, keywords, mode, ofChildren) => {
    const { tool, files } = await record(`PROF TRACE ${keywords}`, mode);
    const unfreedIn = (file) => tool('mptrace', '-s', file)[4];
    expect(tool('mprof')[0]).toBe('Allocated 4047 bytes in 16 blocks; unfreed 507 bytes in 4 blocks');
    expect(unfreedIn('mpatrol.trace')).toBe('unfreed: 4 (507 bytes)');
    expect(files.filter((name) => /\.trace\.\d+$/.test(name)).map(unfreedIn)).toEqual(ofChildren);
  });

  test('stay sound when a bound or a name changes', async () => {
    const { tool } = await record('PROF TRACE', 'change', { program: 'header' });
    expect(tool('mprof')).toContain('4 530 13.0% 3 500 30 500 0 0 make');
    expect(tool('mptrace', '-s')).toContain('unfreed: 1 (30 bytes)');
    expect(tool('mptrace', '-s', 'later.trace')).toContain('unfreed: 3 (500 bytes)');
  });

  test('leave out a block that was made before they began', async () => {
    const { tool } = await record('', 'late', { program: 'header' });
    expect(tool('mprof')[0]).toBe('Allocated 3840 bytes in 6 blocks; unfreed 500 bytes in 3 blocks');
    expect(tool('mptrace', '-s')).toContain('frees: 2 (3040 bytes)');
  });
});

describe('mleak', () => {
  test('finds the same blocks in the calls of a log as in its list', async () => {
    const { tool } = await record('LOGALL SHOWUNFREED', '', { program: 'header' });
    const lines = tool('mleak');
    expect(lines[0]).toBe('unfreed allocations: 3 (500 bytes)');
    expect(lines[1]).toMatch(/^0x\w+ \(100 bytes\) \{malloc:\d+:0\} \[make\|.*workload.c\|\d+\]$/);
    expect(lines[3]).toMatch(/^0x\w+ loseOne/);
    expect(tool('mleak', '--ignore')).toEqual(lines);
    expect(tool('mleak', '-n', '0').filter(Boolean)).toHaveLength(4);
  });

  test('says when the log lacks calls that change its totals', async () => {
    const note = "Some calls were not logged: the log's summary counts 550 bytes in 4 blocks. LOGALL logs them all.";
    expect((await record('LOGALLOCS LOGFREES', 'resize')).tool('mleak').at(-1)).toBe(note);
    expect((await record('LOGALL', 'resize')).tool('mleak').join()).not.toContain('not logged');
  });

  test.each([
    ['LOGALL', 'vanish', 'is cut off'],
    ['LOGALLOCS', '', 'run the program with LOGALL or SHOWUNFREED'],
    ['LOGFREES', '', 'run the program with LOGALL or SHOWUNFREED'],
  ])('refuses the log of %s %s', async (keywords, mode, message) => {
    const { cwd } = await record(keywords, mode);
    expect(runCommand('mleak', [], { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  });
});
