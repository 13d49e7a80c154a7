// Past a limit there is a clear message: never a hang, and never a silent pass.
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, runJest } = require('../support');
const { createLoad, note } = require('./run-load');

const LEAKS = "test('fails: leaks [11 bytes]', () => void faults.leak(11));";
const PASSES = "test('passes: is clean', () => void faults.allocateAndFree(11));";
const serially = (project, options) => runJest(project, { args: ['-i'], ...options });
const withOptions = (mpatrol) => ({ config: { globals: { mpatrol } } });

describe('ulimit -v', () => {
  test('at any limit under which plain Jest runs, the leak is found or the limit is named', async () => {
    const project = createLoad({ 'a.test.js': LEAKS });
    const outcomes = [];
    for (const mib of [900, 1000, 1100, 1200, 1300, 1500, 2000, 4000]) {
      const ulimit = `-v ${mib * 1024}`;
      const plain = await serially(project, { ulimit, env: { MPATROL: 'off' } });
      const { status, output } = await serially(project, { ulimit });
      outcomes.push({ mib, plain: plain.status === 0, checked: output.includes('11 bytes lost') });
      expect(status).not.toBe(0);
      if (plain.status === 0) expect(output).toMatch(/11 bytes lost|ulimit -v/);
    }
    const least = (kind) => outcomes.find((outcome) => outcome[kind])?.mib;
    note(`plain Jest ran from ${least('plain')} MiB, and the preset from ${least('checked')} MiB`);
    expect(outcomes.at(-1).checked).toBe(true);
  });

  test('an addon that uses up the address space gets null, and has it back once it frees', async () => {
    const suite = `test('passes: takes all there is', () => {
      volume.keep(1e9, 2 ** 24);
      expect(volume.release()).toBeGreaterThan(10);
    });`;
    const run = await serially(createLoad({ 'a.test.js': suite + LEAKS }), { ulimit: `-v ${2000 * 1024}` });
    expect(checkTitles(run)).toEqual([]);
  });

  test('small blocks that use it up fail the run, and the limit is named', async () => {
    const suite = "test('leaks', () => void volume.leakChain(1e9, 200));";
    const run = await serially(createLoad({ 'a.test.js': suite }), { ulimit: `-v ${2000 * 1024}` });
    expect(run.output).toContain('ulimit -v');
    expect(run.status).toBe(1);
  });
});

describe('a full disk', () => {
  test('under the temporary folder stops the run', async () => {
    const run = await serially(createLoad({ 'a.test.js': PASSES }), { ulimit: '-f 4' });
    expect(run.output).toMatch(/journal cannot be written in .*EFBIG/);
    expect(run.status).toBe(1);
  });

  test('under the reports fails the run, and the results are still printed', async () => {
    const project = createLoad({ 'a.test.js': PASSES }, withOptions({ reports: ['html'] }));
    const run = await serially(project, { ulimit: '-f 40' });
    expect(run.output).toMatch(/write the html report .*EFBIG[^]*Tests: +1 passed/);
    expect(run.status).toBe(1);
  });

  test('under the baseline fails the run, and keeps the old one', async () => {
    const many = "for (let i = 0; i < 200; i++) test('test ' + i, () => void faults.leak(1 + i));";
    const project = createLoad({ 'a.test.js': LEAKS, 'b.test.js': many }, withOptions({ baseline: 'known.json' }));
    const update = (args, ulimit) => runJest(project, { args, ulimit, env: { MPATROL_UPDATE: '1' } });
    const read = () => fs.readFileSync(path.join(project.dir, 'known.json'), 'utf8');
    await update(['a.test.js']);
    const before = read();
    const run = await update(['b.test.js', '--outputFile=/dev/null'], '-f 40');
    expect(run.output).toMatch(/known\.json was left as it was: .*EFBIG/);
    expect(run.status).toBe(1);
    expect(read()).toBe(before);
  });

  test("under the core's log is named, and the verdicts hold", async () => {
    const project = createLoad({ 'a.test.js': LEAKS + PASSES }, withOptions({ core: 'LOGALL LOGFILE=/dev/full' }));
    const run = await serially(project);
    expect(checkTitles(run)).toEqual([]);
    expect(run.output).toMatch(/\/dev\/full/);
  });

  test('at the moment of a crash still fails that test', async () => {
    const suite = `test('crashes', () => {
      require('child_process').execFileSync('prlimit', ['--fsize=0', '--pid', String(process.pid)]);
      faults.segfault();
    });`;
    const run = await serially(createLoad({ 'a.test.js': suite + LEAKS }));
    expect(run.test('crashes').message).toContain('SIGSEGV');
    expect(run.test('fails: leaks [11 bytes]').message).toContain('11 bytes lost');
  });
});

describe('a worker killed with SIGKILL', () => {
  /** Kills each worker that prints "kill <pid>", from outside, as the kernel does when memory runs out. */
  function runAndKill(project, args) {
    const run = runJest(project, { args });
    run.child.stderr.on('data', (text) => {
      for (const [, pid] of text.matchAll(/^kill (\d+)$/gm)) process.kill(Number(pid), 'SIGKILL');
    });
    return run;
  }
  const AWAIT_DEATH = "{ require('fs').writeSync(2, '\\nkill ' + process.pid + '\\n'); for (;;); }";

  test.each([['-i'], ['-w2']])('fails the running test alone, with %s', async (flag) => {
    const victim = `${LEAKS} test('fails: is killed [SIGKILL]', () => ${AWAIT_DEATH}); ${PASSES}`;
    const project = createLoad({ 'a.test.js': victim, 'b.test.js': LEAKS, 'c.test.js': victim });
    const run = await runAndKill(project, [flag, '--no-cache']);
    expect(checkTitles(run)).toEqual([]);
    expect(run.tests).toHaveLength(7);
  });

  test.each([
    ['as its file is torn down', `teardown() ${AWAIT_DEATH}`],
    ['as it exits', `teardown() { process.on('exit', () => ${AWAIT_DEATH}); }`],
  ])('fails the run %s', async (_, method) => {
    const environment = `module.exports = class extends require('jest-environment-node').default { ${method} };`;
    const options = { files: { 'dying.js': environment }, config: { testEnvironment: './dying.js' } };
    const run = await runAndKill(createLoad({ 'a.test.js': PASSES }, options), ['-i']);
    expect(run.output).toMatch(/a\.test\.js[^]*SIGKILL/);
    expect(run.status).toBe(1);
  });
});
