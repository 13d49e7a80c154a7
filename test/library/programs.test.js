const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { runCommand } = require('../tools/run-command');

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-programs-'));
afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));

const LINES = Array.from({ length: 50_000 }, (_, index) => String((index * 7919) % 50_021)).join('\n');
const GIT = `git init -q . && seq 3000 > a && git add a && git -c user.name=a -c user.email=a@example.com commit -qm one &&
  git gc -q && git fsck && seq 2 3001 > a && git diff --stat && git rev-parse HEAD:a`;
const PYTHON = `import hashlib, json, re, sys, threading, zlib
words = re.findall(r'\\d+', sys.stdin.read())
thread = threading.Thread(target=words.sort); thread.start(); thread.join()
print(hashlib.sha1(zlib.compress(json.dumps(words).encode())).hexdigest())`;
const NODE = `const text = fs.readFileSync(0);
const inWorker = new worker_threads.Worker('require("worker_threads").parentPort.postMessage(7)', { eval: true });
inWorker.on('message', (seven) => zlib.gzip(text, (_, packed) => console.log(seven, packed.length, [...text].length)));`;

// A version manager's wrapper would start dozens of shells.
const python = spawnSync('python3', ['-c', 'import sys; print(sys.executable, end="")'], { encoding: 'utf8' }).stdout;

describe.each(['', 'OFLOWSIZE=16 NOFREE=1000 LEAKTABLE'])('under `mpatrol -d` with "%s"', (keywords) => {
  test.each([
    ['git', ['sh', '-c', GIT]],
    ['python3', [python, '-c', PYTHON]],
    ['sort', ['sort', '-n', '--parallel=2']],
    ['node', [process.execPath, '-e', NODE]],
  ])('%s gives its usual output, and no diagnostic', (name, [program, ...args]) => {
    const [usualFolder, folder, logs] = [0, 1, 2].map(() => fs.mkdtempSync(path.join(scratch, name)));
    const usual = spawnSync(program, args, {
      cwd: usualFolder,
      input: LINES,
      encoding: 'utf8',
      env: { PATH: process.env.PATH },
    });
    expect(usual).toMatchObject({ status: 0, stdout: expect.stringMatching(/\d/) });

    const env = { LOGDIR: logs, MPATROL_OPTIONS: keywords };
    const checked = runCommand('mpatrol', ['-d', program, ...args], { cwd: folder, input: LINES, env });
    expect(checked).toMatchObject({ status: 0, stdout: usual.stdout, stderr: usual.stderr });
    const text = fs
      .readdirSync(logs)
      .map((log) => fs.readFileSync(path.join(logs, log), 'utf8'))
      .join('');
    expect(text.match(/^(ERROR|WARNING).*/gm)).toBeNull();
    expect(text).toMatch(/^allocation count: +[1-9]/m);
  });
});
