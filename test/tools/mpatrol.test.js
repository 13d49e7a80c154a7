const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { parseInvocation } = require('../../dist/cli/mpatrol-flags');
const { readKeywords } = require('../../dist/options/core-keywords');
const { scratchFolder } = require('../unit/scratch-folder');
const { commandPath, runCommand } = require('./run-command');

const cwd = scratchFolder();
const mpatrol = (args, options) => runCommand('mpatrol', args, { cwd, ...options });
/** Runs a shell script in which `"$@"` is the command. */
const inShell = (script) =>
  spawnSync('sh', ['-c', script, 'sh', process.execPath, commandPath('mpatrol')], { cwd, encoding: 'utf8' });

describe('flags', () => {
  const keywordsOf = (flags, inherited = '') => parseInvocation(flags.split(' '), inherited).keywords.join(' ');

  test.each([
    ['-A 1 -R 2 -F 3', 'ALLOCSTOP=1 REALLOCSTOP=2 FREESTOP=3'],
    ['-a 0x11 -f 0b1 -o 07', 'ALLOCBYTE=0x11 FREEBYTE=0b1 OFLOWBYTE=07'],
    ['-C - -C -9 -C 2-9/3', 'CHECK=- CHECK=-9 CHECK=2-9/3'],
    ['-D 8 -O16 -L 99 -U 4', 'DEFALIGN=8 OFLOWSIZE=16 LIMIT=99 UNFREEDABORT=4'],
    ['-e a.out -l -x.log -Z 5 -z 6', 'PROGFILE=a.out LOGFILE=-x.log FAILSEED=5 FAILFREQ=6'],
    ['-cgmNnvw', 'CHECKALL SAFESIGNALS USEMMAP NOPROTECT NOFREE PRESERVE OFLOWWATCH'],
    ['-p -P -S -s', 'PAGEALLOC=LOWER PAGEALLOC=UPPER SHOWMAP SHOWSYMBOLS SHOWFREED SHOWUNFREED'],
    ['-n 5 --no-free=6 -dO 8', 'NOFREE=5 NOFREE=6 OFLOWSIZE=8'],
    ['--log-all --oflow-size=8 --limit 9', 'LOGALL OFLOWSIZE=8 LIMIT=9'],
    ['--logall --oflowsize 8', 'LOGALL OFLOWSIZE=8'],
  ])('%s is %s', (flags, keywords) => {
    expect(keywordsOf(flags)).toBe(keywords);
  });

  test.each([
    ['-n sort -n', ['sort', '-n']],
    ['-d -- -x --help', ['-x', '--help']],
  ])('%s ends where the command starts', (args, command) => {
    expect(parseInvocation(args.split(' '), '').command).toEqual(command);
  });

  test.each([
    ['--log-al', 'unknown flag --log-al; did you mean --log-all?'],
    ['-Q', 'unknown flag -Q'],
    ['-a 256', 'ALLOCBYTE takes an integer from 0 to 255, not "256"'],
    ['-L', 'LIMIT needs an unsigned integer'],
    ['--prof=1', 'PROF takes no value'],
    ['-l a"b', 'a value cannot hold a double quote'],
    ['--medium-bound 4000', 'must ascend'],
  ])('%s is refused', (flags, message) => {
    expect(() => keywordsOf(flags)).toThrow(message);
  });

  test('a bound may rely on an inherited one', () => {
    expect(keywordsOf('--medium-bound 4000', 'LARGEBOUND=5000 BOGUS')).toBe('MEDIUMBOUND=4000');
  });

  test('they follow the inherited keywords, which follow the default log', () => {
    const env = { MPATROL_OPTIONS: 'LIMIT=5' };
    const expected = 'LOGFILE=mpatrol.%n.log LIMIT=5 LOGFILE="a b"\n';
    expect(mpatrol(['-l', 'a b', 'printenv', 'MPATROL_OPTIONS'], { env }).stdout).toBe(expected);
    expect(mpatrol(['-l', 'a b', '--show-env'], { env }).stdout).toBe(expected);
  });

  test('the help lists every keyword', () => {
    const { stdout } = mpatrol(['--help']);
    for (const { flag } of readKeywords()) expect(stdout).toContain(`--${flag} `);
  });
});

describe('the command', () => {
  test.each([
    [[], 2, 'no command was given'],
    [['no-such-program'], 127, 'cannot run no-such-program: command not found'],
    [['/etc/passwd'], 126, 'cannot run /etc/passwd: permission denied'],
  ])('%j cannot run', (args, status, message) => {
    expect(mpatrol(args)).toMatchObject({ status, stderr: expect.stringContaining(`mpatrol: ${message}`) });
  });

  test('gives its exit status', () => {
    expect(mpatrol(['-d', 'sh', '-c', 'exit 42']).status).toBe(42);
  });

  test.each(['TERM', 'KILL', 'PIPE', 'USR1', 'SEGV', 'ABRT'])('ends us by SIG%s', (name) => {
    expect(inShell(`ulimit -c 0; exec "$@" sh -c 'kill -${name} $$'`).signal).toBe(`SIG${name}`);
  });

  test.each(['INT', 'TERM', 'HUP', 'USR1'])('is sent our SIG%s', async (name) => {
    const script = `process.on('SIG${name}', () => process.exit(9)); process.stdin.resume(); console.log('ready')`;
    const args = [commandPath('mpatrol'), process.execPath, '-e', script];
    const child = spawn(process.execPath, args, { detached: true });
    await once(child.stdout, 'data');
    child.kill(`SIG${name}`);
    expect(await once(child, 'exit')).toEqual([9, null]);
  });

  test('has the descriptors that we were given, and no others', () => {
    const redirected = (command) => inShell(`echo piped | ${command} 3</etc/passwd 4>&1 7<&0 </dev/null`).stdout;
    expect(redirected('"$@" ls /proc/self/fd')).toBe(redirected('ls /proc/self/fd'));
    expect(redirected(`"$@" sh -c 'cat <&7 >&4'`)).toBe('piped\n');
  });

  test('is called unchecked if it is statically linked', () => {
    const program = path.join(cwd, 'alone');
    fs.writeFileSync(`${program}.c`, 'void _start(void) { __builtin_trap(); }');
    spawnSync('cc', ['-static', '-nostdlib', `${program}.c`, '-o', program]);
    expect(inShell('ulimit -c 0; exec "$@" -d ./alone').stderr).toBe(
      'mpatrol: ./alone is statically linked, so it runs unchecked\n',
    );
  });
});
