const { execFileSync, spawnSync } = require('node:child_process');
const os = require('node:os');
const path = require('node:path');

const SEEDS = ['1', '20261224'];

// ThreadSanitizer has signal handlers and terabytes of mappings of its own, which faults and scans cannot live with.
const SANITIZERS = [
  ['undefined', /./],
  ['thread', /threads|meters|blocksAreDisjoint/i],
];

describe.each(SANITIZERS)('the heap under -fsanitize=%s', (sanitizer, wanted) => {
  execFileSync('make', ['-s', `-j${os.availableParallelism()}`, `SANITIZER=${sanitizer}`], { cwd: __dirname });
  const program = path.join(__dirname, '../../build/native-tests', sanitizer, 'heap-tests');
  // Some builds of ThreadSanitizer cannot start under the address randomization of newer kernels.
  const launcher = sanitizer === 'thread' && spawnSync('setarch', ['-R', 'true']).status === 0 ? ['setarch', '-R'] : [];
  const [command, ...args] = [...launcher, program];
  const cases = execFileSync(command, args, { encoding: 'utf8' }).trim().split('\n');

  test.each(cases.filter((name) => wanted.test(name)))('%s', (name) => {
    for (const seed of SEEDS) {
      const { status, stderr } = spawnSync(command, [...args, name, seed], { encoding: 'utf8' });
      expect({ seed, status, stderr }).toEqual({ seed, status: 0, stderr: '' });
    }
  });
});
