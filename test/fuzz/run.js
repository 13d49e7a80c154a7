// Fuzzes each parser in turn: npm run fuzz -- [--seconds N] [--seed N] [TARGET...]
const { execFileSync, spawnSync } = require('node:child_process');
const { randomInt } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const NATIVE_TARGETS = require('./native/targets');

const CHECKOUT = path.resolve(__dirname, '../..');
const NATIVE = path.join(CHECKOUT, 'native');
const MEMORY_MIB = 1024;
const SCRIPT_TARGETS = fs.readdirSync(path.join(__dirname, 'targets')).map((name) => path.parse(name).name);
const TARGETS = [...SCRIPT_TARGETS, ...Object.keys(NATIVE_TARGETS)];

function fuzzScript(name, folder, { seconds, seed }) {
  const command = [process.execPath, path.join(__dirname, 'engine/fuzz.js'), name, seconds, seed, `${folder}/input`];
  const limited = `ulimit -d ${MEMORY_MIB * 1024} && exec "$@"`;
  const { status, stdout, stderr } = spawnSync('sh', ['-c', limited, 'sh', ...command], { encoding: 'utf8' });
  return { held: status === 0, text: status === 0 ? stdout.trim() : stderr.slice(0, 4000) };
}

function findClang() {
  const programs = process.env.PATH.split(':').flatMap((folder) =>
    fs.existsSync(folder) ? fs.readdirSync(folder) : [],
  );
  const clang = programs.find((name) => /^clang\+\+(-\d+)?$/.test(name));
  if (!clang) throw new Error('The native targets need clang++ with libFuzzer. On Debian: clang and libclang-rt-dev.');
  return clang;
}

function fuzzNative(name, folder, { seconds, seed }) {
  const { entry, sources, seeds, words = [] } = NATIVE_TARGETS[name];
  const files = [path.join(__dirname, 'native', entry), ...sources.map((source) => path.join(NATIVE, source))];
  const sanitizers = ['-fsanitize=fuzzer,address,undefined', '-fno-sanitize-recover=all'];
  execFileSync(findClang(), [
    '-std=c++17',
    '-O1',
    '-g',
    ...sanitizers,
    `-I${NATIVE}`,
    ...files,
    '-o',
    `${folder}/fuzzer`,
  ]);
  fs.mkdirSync(`${folder}/corpus`);
  seeds(folder).forEach((bytes, index) => fs.writeFileSync(`${folder}/corpus/${index}`, bytes));
  fs.writeFileSync(`${folder}/words`, ['=', ...words].map((word) => `"${word}"\n`).join(''));

  const limits = [`-max_total_time=${seconds}`, `-rss_limit_mb=${MEMORY_MIB}`, '-timeout=60', '-max_len=16384'];
  const args = [...limits, `-seed=${seed}`, '-dict=words', '-exact_artifact_path=input', 'corpus'];
  const { status, stderr } = spawnSync('./fuzzer', args, { cwd: folder, encoding: 'utf8', maxBuffer: Infinity });
  const [, inputs, features] = /^#(\d+)\s+DONE .* ft: (\d+)/m.exec(stderr) ?? [];
  return {
    held: status === 0,
    text: status === 0 ? `${inputs} inputs, ${features} features` : stderr.replace(/^#\d+\t.*\n/gm, '').slice(-6000),
  };
}

function main() {
  const { values, positionals } = parseArgs({
    options: { seconds: { type: 'string', default: '15' }, seed: { type: 'string', default: `${randomInt(1, 1e9)}` } },
    allowPositionals: true,
  });
  for (const [flag, value] of Object.entries(values)) {
    if (!/^[1-9]\d*$/.test(value)) throw new Error(`--${flag} needs a positive whole number, not "${value}".`);
  }
  const unknown = positionals.find((name) => !TARGETS.includes(name));
  if (unknown) throw new Error(`There is no target "${unknown}". Choose from ${TARGETS.join(', ')}.`);

  console.log(`Seed ${values.seed}, ${values.seconds} s for each target`);
  for (const name of positionals.length > 0 ? positionals : TARGETS) {
    const folder = path.join(CHECKOUT, 'build/fuzz', name);
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
    const { held, text } = (name in NATIVE_TARGETS ? fuzzNative : fuzzScript)(name, folder, values);
    console.log(held ? `${name}: ${text}` : `${name}: FAILED on ${path.relative('.', folder)}/input\n${text}\n`);
    if (!held) process.exitCode = 1;
  }
}

try {
  main();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
