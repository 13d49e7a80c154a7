const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { scratchFolder } = require('../unit/scratch-folder');
const { printed, runCommand } = require('./run-command');

const input = Array.from({ length: 20_000 }, (_, index) => `${(index * 7919) % 10_007} é${index}\n`).join('');

const GIT = `set -e
git init -q -b main .
cat >list; git add list; git commit -qm one
sed -i 's/^1/x/' list; git commit -qam two
git gc -q; git fsck; git log --stat -p | git hash-object --stdin; git rev-parse HEAD; exit 3`;

const PYTHON = `import concurrent.futures, hashlib, json, re, subprocess, sys, zlib
rows = [re.split(" ", line) for line in sys.stdin.buffer.read().decode().splitlines()]
pack = lambda step: hashlib.sha256(zlib.compress(json.dumps(sorted(rows[::step])).encode())).hexdigest()
print(list(concurrent.futures.ThreadPoolExecutor(3).map(pack, range(1, 5))), subprocess.check_output(["echo", "child"]))
sys.exit(3)`;

const NODE = `const { Worker } = require('node:worker_threads');
const rows = require('node:fs').readFileSync(0, 'utf8').split('\\n').sort(new Intl.Collator('en').compare);
require('node:zlib').gzip(JSON.stringify(rows), (error, packed) => {
  console.log(require('node:crypto').createHash('sha256').update(packed).digest('hex'));
  console.log(require('node:child_process').execSync('echo child'));
  new Worker('console.log(6 * 7)', { eval: true }).on('exit', () => (process.exitCode = 3));
});`;

const env = { PATH: process.env.PATH, LANG: 'C.UTF-8', GIT_CONFIG_NOSYSTEM: '1' };
for (const role of ['AUTHOR', 'COMMITTER']) {
  env[`GIT_${role}_NAME`] = 'test';
  env[`GIT_${role}_EMAIL`] = 'test@example.com';
  env[`GIT_${role}_DATE`] = '2020-01-01T00:00:00Z';
}

// Version managers put a script in front of the interpreter.
const python = spawnSync('python3', ['-c', 'import sys; print(sys.executable, end="")'], { encoding: 'utf8' }).stdout;

describe.each([
  ['git', ['sh', '-c', GIT], 3],
  ['python', [python, '-c', PYTHON], 3],
  ['sort', ['sort', '-n', '--parallel=2', '-S', '200k'], 0],
  ['node', [process.execPath, '-e', NODE], 3],
])('%s', (name, [program, ...args], status) => {
  const plain = spawnSync(program, args, { cwd: scratchFolder(), env, input, encoding: 'utf8' });

  test.each([[''], ['-O 16 -n 1000 --prof --trace']])('runs as it does alone, under mpatrol -d %s', (flags) => {
    const folder = scratchFolder();
    const checked = runCommand('mpatrol', ['-d', ...flags.split(' ').filter(Boolean), program, ...args], {
      cwd: scratchFolder(),
      env: { ...env, LOGDIR: folder, PROFDIR: folder, TRACEDIR: folder },
      input,
    });
    expect([plain.status, plain.stdout.length > 50]).toEqual([status, true]);
    expect(checked).toMatchObject({ status, stdout: plain.stdout, stderr: plain.stderr });

    const files = fs.readdirSync(folder).map((file) => path.join(folder, file));
    const logs = files.filter((file) => file.endsWith('.log')).map((file) => fs.readFileSync(file, 'utf8'));
    expect(logs.join('').match(/^(ERROR|WARNING): .*/gm)).toBeNull();
    const own = files.filter((file) => path.basename(file).includes(`.${name}`));
    expect(own).not.toEqual([]);
    if (flags === '') return;

    // The profile and the trace are kept apart, and must agree.
    const profile = own.find((file) => file.endsWith('.out'));
    const [, bytes, blocks] = /unfreed (\d+) bytes? in (\d+)/.exec(printed('mprof', [profile])[0]);
    expect(printed('mptrace', ['-s', profile.replace(/out$/, 'trace')])).toContain(
      `unfreed: ${blocks} (${bytes} bytes)`,
    );
  });
});

// Each access near a block's end takes two signals, so these get little input.
(process.arch === 'x64' ? test : test.skip).each([
  ['sort', '-n', '--parallel=2'],
  ['sed', 's/1\\(.\\)/x\\1/'],
  ['sh', '-c', 'cat >list; ls | grep -c .; gzip <list | gzip -d | tail -n 2'],
  ['perl', '-ne', '$sum += $_; END { $ENV{SUM} = $sum; print `echo \\$SUM` }'],
])('%s runs as it does alone, under OFLOWWATCH', (program, ...args) => {
  const folder = scratchFolder();
  const options = { env: { ...env, LOGDIR: folder }, input: input.split('\n', 50).join('\n'), encoding: 'utf8' };
  const { stdout } = spawnSync(program, args, { ...options, cwd: scratchFolder() });
  const checked = runCommand('mpatrol', ['-d', '-w', program, ...args], { ...options, cwd: scratchFolder() });
  expect(stdout).toMatch(/\d/);
  expect(checked).toMatchObject({ status: 0, stdout, stderr: '' });
  const logs = fs.readdirSync(folder).map((file) => fs.readFileSync(path.join(folder, file), 'utf8'));
  expect(logs.join('').match(/^(ERROR|WARNING): .*/gm)).toBeNull();
});
