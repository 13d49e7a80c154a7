const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { locateCore } = require('../../dist/core/locate-core');
const { scratchFolder } = require('../unit/scratch-folder');
const { buildProgram } = require('./build-program');
const { commandPath } = require('./run-command');

const programs = {};

beforeAll(async () => {
  programs.PLAIN = buildProgram('mistakes.c', scratchFolder());
  programs.LINKED = buildProgram('mistakes.c', scratchFolder(), [`-L${path.dirname(await locateCore())}`, '-lmpatrol']);
});

/** Runs `mpatrol` with the rest of a shell's line, in which `"$@"` is the command again. */
function mpatrol(line, env) {
  const [cwd, TMPDIR] = [scratchFolder(), scratchFolder()];
  const args = ['-c', `ulimit -c 0; exec "$@" ${line}`, 'sh', process.execPath, commandPath('mpatrol')];
  const options = { cwd, encoding: 'utf8', env: { PATH: process.env.PATH, TMPDIR, ...programs, ...env } };
  const { status, signal, stderr } = spawnSync('sh', args, options);
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
  return { ending: signal ?? status, stderr, cwd };
}

describe('that nothing was checked', () => {
  test.each(['$PLAIN', 'sh -c $PLAIN'])('is said of %s', (line) => {
    const stderr = expect.stringMatching(/^mpatrol: nothing was checked: .* Add -d to preload the library\n$/);
    expect(mpatrol(line)).toMatchObject({ ending: 3, stderr });
  });

  test('is said with -d of a program that has a malloc of its own', () => {
    const folder = scratchFolder();
    const input = `char arena[1 << 20], *next = arena;
      void* malloc(unsigned long size) { return (next += size) - size; }
      void free(void* block) {}
      int main(void) { return 3; }`;
    spawnSync('cc', ['-xc', '-', '-o', 'own'], { cwd: folder, input });
    const stderr = expect.stringMatching(/^mpatrol: nothing was checked: .* a malloc of its own/);
    expect(mpatrol(`-d ${folder}/own`)).toMatchObject({ ending: 3, stderr });
  });

  test.each(['$LINKED', '-d $PLAIN', `-l /dev/null sh -c 'cd /; $LINKED'`, '"$@" -d $PLAIN'])(
    'is not said of %s',
    (line) => expect(mpatrol(line)).toMatchObject({ ending: 3, stderr: '' }),
  );

  test('is not said of a program that cannot run', () => {
    expect(mpatrol('absent').stderr).toBe('mpatrol: cannot run absent: command not found\n');
  });

  test('is left open where there is no temporary folder', () => {
    const stderr = expect.stringMatching(/^mpatrol: cannot tell whether anything is checked.*\n$/);
    expect(mpatrol('$LINKED', { TMPDIR: '/dev/null' })).toMatchObject({ ending: 3, stderr });
  });
});

describe('the log', () => {
  test.each([
    ['$LINKED twice', 3, ['NOTALL']],
    ['-d -O 8 $PLAIN overflow', 'SIGABRT', ['ALLOVF']],
    [`-l 'a b' --on-error=EXIT $LINKED twice`, 1, ['NOTALL']],
    [`-n 1 sh -c '$LINKED twice; $LINKED; mkdir in; cd in; $LINKED twice; true'`, 0, ['PRVFRD', 'PRVFRD']],
  ])('is named once for each process with an error in %s', (line, status, codes) => {
    const { ending, stderr, cwd } = mpatrol(line);
    const named = stderr
      .trimEnd()
      .split('\n')
      .map((one) => /^mpatrol: an error was found \((\w+)\): see (.+)$/.exec(one));
    expect([ending, named.map((match) => match?.[1])]).toEqual([status, codes]);
    for (const [, code, log] of named)
      expect(fs.readFileSync(path.join(cwd, log), 'utf8')).toContain(`ERROR: [${code}]`);
  });

  test('is not named after a warning', () => {
    const { stderr, cwd } = mpatrol('-l log $LINKED overlap');
    expect([stderr, fs.readFileSync(path.join(cwd, 'log'), 'utf8')]).toEqual(['', expect.stringContaining('WARNING')]);
  });

  test('is not named where it is standard error', () => {
    expect(mpatrol('-l stderr $LINKED twice').stderr).toMatch(/ERROR: \[NOTALL\][^]*end of log\n$/);
  });
});
