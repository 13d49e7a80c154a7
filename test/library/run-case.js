const { execFileSync, spawnSync } = require('node:child_process');
const { createHash, randomUUID } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { findCore } = require('../../dist/core/locate-core');

const FIXTURES = path.join(__dirname, 'fixtures');
const INCLUDE = path.resolve(__dirname, '../../native/include');
const CACHE = path.resolve(__dirname, '../../build/library-programs');
const CORE = findCore();
const LINKED = [`-L${path.dirname(CORE)}`, `-Wl,-rpath,${path.dirname(CORE)}`, '-lmpatrol'];
// Without optimization and builtins, the compiler keeps each planted bug as it is written.
const FLAGS = ['-g', '-O0', '-fno-builtin', '-w', '-D_GNU_SOURCE', '-rdynamic', '-pthread', `-I${INCLUDE}`];

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mpatrol-library-')));
afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));

const inputs = createHash('sha256');
for (const folder of [FIXTURES, INCLUDE]) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => /\.(cc?|h|inc)$/.test(name));
  for (const name of names) inputs.update(fs.readFileSync(path.join(folder, name)));
}

/** Compiles a fixture, once, and returns the program's path. */
function compile(source, flags = LINKED, flagsBefore = []) {
  const args = [...FLAGS, ...flagsBefore, source, ...flags, '-ldl'];
  const digest = inputs.copy().update(args.join(' ')).digest('hex').slice(0, 16);
  const program = path.join(CACHE, digest, path.parse(source).name);
  if (fs.existsSync(program)) return program;
  fs.mkdirSync(path.dirname(program), { recursive: true });
  const partial = `${program}.${randomUUID()}`;
  execFileSync(source.endsWith('.c') ? 'cc' : 'c++', [...args, '-o', partial], { cwd: FIXTURES, stdio: 'pipe' });
  fs.renameSync(partial, program);
  return program;
}

/**
 * Makes a log comparable. An address near the watched block becomes `P+n`, null `NULL` and any other `ADDR`. A line
 * number becomes `N`. A frame loses its address, and a stack ends before `main`.
 */
function normalize(text, watched) {
  return text
    .replace(/^ {8}0x\w+ main\b.*\n(?: {8}0x\w+ \S.*\n)*/gm, '')
    .replace(/^( {8})0x\w+ (?=\S)/gm, '$1')
    .replace(/\|\d+\]/g, '|N]')
    .replace(/0x[0-9A-F]{16}/g, (address) => {
      const offset = Number(BigInt(address) - watched);
      if (BigInt(address) === 0n) return 'NULL';
      if (Math.abs(offset) > 8192) return 'ADDR';
      return offset === 0 ? 'P' : `P${offset > 0 ? '+' : ''}${offset}`;
    });
}

/** Runs one case of a compiled fixture in a folder of its own. `ending` is the signal, or else the exit status. */
function runCase(program, name, keywords = '', { env, files = {}, coreLimit = 0 } = {}) {
  const dir = fs.mkdtempSync(path.join(scratch, `${name}-`));
  for (const [file, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, file)), { recursive: true });
    fs.writeFileSync(path.join(dir, file), text);
  }
  const variables = Object.entries({ MPATROL_OPTIONS: keywords, ...env }).map((pair) => pair.join('='));
  const script = `ulimit -c ${coreLimit}; exec env "$@"`;
  const { stdout, stderr, status, signal, pid } = spawnSync('sh', ['-c', script, 'sh', ...variables, program, name], {
    cwd: dir,
    encoding: 'utf8',
    env: { PATH: process.env.PATH },
    timeout: 120_000,
  });
  const watched = BigInt(/^P=(0x\w+)$/m.exec(stdout)?.[1] ?? -1e9);
  const read = (file) => fs.readFileSync(path.join(dir, file), 'utf8');
  const rawLog = fs.existsSync(path.join(dir, 'mpatrol.log')) ? read('mpatrol.log') : '';
  const log = normalize(rawLog, watched);
  const [, entries = '', summary = '', lists = ''] =
    /^.*?\n\n(.*?)(?:(system page size:.*?)\n\n(.*))?$/s.exec(log) ?? [];
  return {
    ending: signal ?? status,
    output: normalize(stdout.replace(/^P=.*\n/gm, ''), watched),
    errors: normalize(stderr, watched),
    /** What the log holds before its summary. */
    entries: entries.trimEnd(),
    summary: Object.fromEntries(summary.split('\n').map((line) => line.split(/: +/))),
    /** What it holds after it. */
    lists: lists.replace(/end of log\n$/, '').trimEnd(),
    codes: [...log.matchAll(/^(?:ERROR|WARNING): \[(\w+)\]/gm)].map(([, code]) => code),
    written: fs.readdirSync(dir, { recursive: true }).sort(),
    rawLog,
    read,
    pid,
  };
}

module.exports = { compile, CORE, FIXTURES, INCLUDE, LINKED, runCase };
