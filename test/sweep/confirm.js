const { execFileSync, spawnSync } = require('node:child_process');
const path = require('node:path');

const FEW = 5;
const MANY = 25;

function lostUnderLeakSanitizer(name, task, times) {
  const runtime = execFileSync('cc', ['-print-file-name=liblsan.so'], { encoding: 'utf8' }).trim();
  const args = ['--expose-gc', path.join(__dirname, 'repeat.js'), name, task, times];
  const env = { ...process.env, LD_PRELOAD: runtime, LSAN_OPTIONS: 'exitcode=0:symbolize=0' };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { env, encoding: 'utf8', timeout: 120_000 });
  if (status !== 0 || /LeakSanitizer: (?!detected|\d+ byte)/.test(stderr)) return undefined;
  const [, bytes = 0, blocks = 0] = /(\d+) byte\(s\) leaked in (\d+) allocation/.exec(stderr) ?? [];
  return { bytes: Number(bytes), blocks: Number(blocks), resources: Number(stdout) };
}

/** A second opinion that owes nothing to jest-mpatrol: what LeakSanitizer finds lost for each further repetition. */
exports.confirm = (name, task) => {
  const [few, many] = [FEW, MANY].map((times) => lostUnderLeakSanitizer(name, task, times));
  if (!few || !many) return 'does not run under LeakSanitizer';
  const growth = (measure) => (many[measure] - few[measure]) / (MANY - FEW);
  return `${growth('bytes')} bytes in ${growth('blocks')} blocks lost, and ${growth('resources')} async resources left, each time`;
};
