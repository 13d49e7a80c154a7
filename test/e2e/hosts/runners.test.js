// What each test runner has of its own, as its users write it.
const fs = require('node:fs');
const path = require('node:path');
const { createProject, runCommand } = require('../../support');
const { testWithMockFs } = require('../../support/mock-fs');

const FAULTS = "const faults = require('./faults.node');";
const ESM_FAULTS =
  "import { createRequire } from 'node:module'; const faults = createRequire(import.meta.url)('./faults.node');";
const API = "const { allowLeaks, expectNoLeaks, mpatrol } = require('jest-mpatrol');";

const run = (files, command, options) => runCommand(createProject(undefined, { files }), command.split(' '), options);

/** The bytes of each failing finding, by its file and place. */
function faultsOf({ report, dir }) {
  const entries = report.files.flatMap((file) =>
    file.tests.map(({ place: { kind, titles }, findings }) => [
      [path.relative(dir, file.path), ...titles, ...(kind === 'test' ? [] : [kind])].join(' › '),
      findings.filter(({ verdict }) => verdict === 'fails').map(({ bytes, code, cause }) => bytes ?? code ?? cause),
    ]),
  );
  return Object.fromEntries(entries.filter(([, faults]) => faults.length > 0));
}

describe('Mocha', () => {
  test('blames hooks and the top level of each file, and not what modules and setup files make as they load', async () => {
    const files = {
      'setup.js': `${FAULTS} faults.leak(1); globalThis.shared = faults; exports.mochaGlobalSetup = () => faults.leak(2);`,
      'library.mjs': `${ESM_FAULTS} for (let i = 0; i < 40; i++) faults.leak(3); export const lose = (size) => faults.leak(size);`,
      'a.js': `shared.leak(11);
        describe('suite', () => {
          before(() => shared.leak(12));
          after(() => shared.overflow(13));
          it('is clean', () => {});
        });`,
      'b.mjs': `import { lose } from './library.mjs';
        lose(21);
        before(() => lose(22));
        it('imports', () => import('./late.cjs'));
        it('loses', () => lose(23));`,
      'late.cjs': `${FAULTS} faults.leak(4);`,
    };
    const result = await run(files, 'mocha --check-leaks -r ./setup.js a.js b.mjs');
    expect(faultsOf(result)).toEqual({
      'a.js › topLevel': [11],
      'a.js › suite › beforeAll': [12],
      'a.js › suite › afterAll': ['ALLOVF'],
      'b.mjs › topLevel': [21],
      'b.mjs › beforeAll': [22],
      'b.mjs › loses': [23],
    });
    expect(result.stdout).toContain('3 passing');
    expect(result.status).toBe(1);
  });

  test('a test that fails, times out or is skipped gets no leak verdict, and the status is still its own', async () => {
    const source = `${FAULTS} ${API}
      const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
      let tries = 0;
      it('throws', () => { faults.leak(1); throw new Error('no'); });
      it('skips', function () { faults.leak(2); this.skip(); });
      it('times out', async function () { this.timeout(10); await pause(60); faults.leak(3); });
      it('waits beside it', () => pause(120));
      it('is retried', function () { this.retries(1); faults.leak(4 + tries); if (tries++ === 0) throw new Error('once'); });
      describe('allowed', () => { allowLeaks('why'); it('loses', () => faults.leak(6)); });
      describe('with a failing hook', () => { afterEach(() => { throw new Error('no'); }); it('frees twice', () => faults.doubleFree(7)); });
      describe('last', () => it('loses', () => { require('node:assert')(mpatrol.active); faults.leak(8); }));`;
    const result = await run({ 'a.js': source }, 'mocha --exit a.js');
    expect(faultsOf(result)).toEqual({
      'a.js › is retried': [5],
      'a.js › with a failing hook › frees twice': ['PRVFRD'],
      'a.js › last › loses': [8],
    });
    expect(result.status).toBe(3);
  });

  test('a further run writes no report of its own, and fake timers do not stop the verdict', async () => {
    const files = {
      'reporter.js': `module.exports = class { constructor() { require('node:fs').appendFileSync('runs.txt', 'run '); } };`,
      'a.js': `${FAULTS}
        require('node:test').mock.timers.enable();
        it('overflows', () => faults.overflow(9));
        it('loses', () => faults.leak(10));`,
    };
    const result = await run(files, 'mocha -R ./reporter.js a.js');
    expect(faultsOf(result)).toEqual({ 'a.js › overflows': ['ALLOVF'], 'a.js › loses': [10] });
    expect(result.tests[0].findings[0].pinpointed).toBeDefined();
    expect(fs.readFileSync(path.join(result.dir, 'runs.txt'), 'utf8')).toBe('run ');
  });

  test('mocks of fs see none of our work, and stop none of it', async () => {
    const source = `${FAULTS} ${API}
      const [assert, fs, { mock }] = [require('node:assert'), require('node:fs'), require('node:test')];
      const names = ['readFileSync', 'writeSync', 'appendFileSync', 'existsSync', 'openSync'];
      const mocks = names.map((name) => mock.method(fs, name, () => '{}'));
      it('frees twice', () => faults.doubleFree(9));
      it('checks', () => assert.rejects(expectNoLeaks(() => faults.leak(8)), /faults.cc/));
      it('has had no call', () => assert.deepEqual(mocks.flatMap((each) => each.mock.calls), []));`;
    const project = createProject(undefined, { files: { 'a.js': `${FAULTS} faults.leak(1);`, 'b.js': source } });
    fs.symlinkSync('a.js', path.join(project.dir, 'link.js'));
    const result = await runCommand(project, ['mocha', 'link.js', 'b.js']);
    expect(faultsOf(result)).toEqual({ 'link.js › topLevel': [1], 'b.js › frees twice': ['PRVFRD'] });
    expect(result.stdout).toContain('3 passing');
  });

  testWithMockFs('nor does a mocked file system', async () => {
    const source = `${FAULTS} ${API}
      require('mock-fs')({ '/made/up': 'text' });
      it('frees twice', () => faults.doubleFree(9));
      it('checks', () => require('node:assert').rejects(expectNoLeaks(() => faults.leak(8)), /faults.cc/));
      it('still reads the mock', () => require('node:fs').readFileSync('/made/up'));`;
    const result = await run({ 'a.js': source }, 'mocha a.js');
    expect(faultsOf(result)).toEqual({ 'a.js › frees twice': ['PRVFRD'] });
    expect(result.stdout).toContain('3 passing');
  });

  test('misuse before a crash is kept where the tests cannot run again, and the summary says what is not', async () => {
    const source = `${FAULTS}
      before(() => require('node:fs').mkdirSync('once'));
      it('frees twice', () => faults.doubleFree(9));
      it('crashes', () => faults.segfault());
      it('comes later', () => {});`;
    const result = await run({ 'a.js': source }, 'mocha a.js');
    expect(faultsOf(result)).toEqual({ 'a.js › frees twice': ['PRVFRD'], 'a.js › crashes': ['SIGSEGV'] });
    expect(result.prose).toContain('has no leak verdict: beforeAll in a.js. It skipped or did not reach 2 tests.');
  });

  test('a script that replaces NODE_OPTIONS is checked all the same, and a test that exits is named', async () => {
    const files = {
      'package.json': JSON.stringify({ scripts: { test: 'NODE_OPTIONS=--expose-gc mocha a.js' } }),
      'a.js': `${FAULTS} it('loses', () => (gc(), faults.leak(7))); it('exits', () => process.exit());`,
    };
    const result = await run(files, 'npm test');
    expect(faultsOf(result)).toEqual({ 'a.js › loses': [7] });
    expect(result.prose).toContain('The process ended during "exits" in a.js');
  });

  test('a test may send the events of the process itself, and those after it are still checked', async () => {
    const source = `${FAULTS}
      const assert = require('node:assert');
      for (const event of ['beforeExit', 'exit']) {
        it(event, () => { let heard; process.once(event, () => (heard = true)).emit(event, 0); assert(heard); });
      }
      it('uncaughtException', () => {
        process.prependOnceListener('uncaughtException', (error) => { throw error; });
        assert.throws(() => process.emit('uncaughtException', new Error('sent')), /sent/);
      });
      it('loses', () => faults.leak(7));`;
    const result = await run({ 'a.js': source }, 'mocha a.js');
    expect(faultsOf(result)).toEqual({ 'a.js › loses': [7] });
    expect(result.stdout).toContain('4 passing');
  });

  test('a check leaves no timer running for a test that is over, and one that hangs still times out', async () => {
    const source = `${FAULTS} ${API}
      const check = () => expectNoLeaks(() => faults.allocateAndFree(1));
      it('does not await', async () => void check()).timeout(1500);
      it('outlasts that timeout', (done) => void setTimeout(done, 3000)).timeout(0);
      it('hangs', () => check().then(() => new Promise(() => {}))).timeout(50);`;
    const result = await run({ 'a.js': source }, 'mocha a.js');
    expect(result.prose).toMatch(/2 passing .*1 failing 1\) hangs: Error: Timeout/);
  });

  test('a process that the last test has spawned, and not waited for, is checked', async () => {
    const files = {
      'a.js': "it('spawns', () => void require('node:child_process').spawn(process.execPath, ['child.js']));",
      'child.js': `${FAULTS} faults.leak(7);`,
    };
    expect(faultsOf(await run(files, 'mocha a.js'))).toEqual({ 'a.js › spawns': [7] });
  });

  test('one that has had no time to start is named', async () => {
    const source = `it('exits', () => {
      require('node:child_process').exec('read line; node --version');
      process.exit();
    });`;
    expect((await run({ 'a.js': source }, 'mocha a.js')).prose).toContain('it was still starting: read line; node');
  });

  test('where a callback of a timed-out test moves it on, the later tests keep their verdicts', async () => {
    const source = `${FAULTS}
      const waiting = [];
      const connect = (done) => {
        const timer = setInterval(() => waiting[0] && (clearInterval(timer), faults.leak(1), waiting.pop()()), 5);
      };
      it('times out', connect).timeout(10);
      it('is ended by that', (done) => void waiting.push(done));
      it('frees twice', () => faults.doubleFree(2));
      it('times out too', connect).timeout(10);
      describe('suite', () => {
        beforeEach((done) => void waiting.push(done));
        it('loses', () => faults.leak(3));
      });`;
    expect(faultsOf(await run({ 'a.js': source }, 'mocha a.js'))).toEqual({
      'a.js › frees twice': ['PRVFRD'],
      'a.js › suite › loses': [3],
    });
  });

  test.each([
    ['is whole', '', /Native memory: no faults/, 0],
    ['fails for misuse in the global set-up', 'faults.doubleFree(1)', /PRVFRD/, 1],
  ])('a parallel run whose hooks load the addon %s', async (_, setUp, text, status) => {
    const files = {
      'hooks.js': `${FAULTS} exports.mochaGlobalSetup = () => { ${setUp} };`,
      'a.js': `${FAULTS} it('is clean', () => faults.allocateAndFree(1));`,
    };
    const result = await run(files, 'mocha --parallel --jobs=2 -r ./hooks.js a.js');
    expect(result.prose).toMatch(text);
    expect(result.status).toBe(status);
  });

  test('a dry run checks no test, and so takes none out of the baseline', async () => {
    const project = createProject(undefined, { files: { 'a.js': `${FAULTS} it('loses', () => faults.leak(7));` } });
    const update = { flags: ['--baseline=known.json'], env: { MPATROL_UPDATE: '1' } };
    await runCommand(project, ['mocha', 'a.js'], update);
    const dry = await runCommand(project, ['mocha', '--dry-run', 'a.js'], update);
    expect(dry.tests).toEqual([]);
    expect(dry.prose).toContain('with 1 known finding');
  });

  test("a user's script that drives it keeps its own top level", async () => {
    const files = {
      'main.js': `${FAULTS} new (require('mocha').Mocha)().addFile('a.js').run(() => faults.leak(1));`,
      'a.js': `${FAULTS} it('loses', () => faults.leak(2));`,
    };
    expect(faultsOf(await run(files, 'node main.js'))).toEqual({ 'main.js › topLevel': [1], 'a.js › loses': [2] });
  });
});

describe('node:test', () => {
  test('run directly, it gives subtests, hooks and the top level their own verdicts', async () => {
    const source = `${ESM_FAULTS}
      import { after, before, describe, it, test } from 'node:test';
      import { allowLeaks } from 'jest-mpatrol';
      const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
      before(async () => { await pause(5); faults.leak(10); });
      faults.leak(1);
      test('parent', async (t) => {
        faults.allocateAndFree(1);
        await t.test('child', () => faults.leak(2));
        await t.test('clean child', (_, done) => setImmediate(done));
        t.after(() => faults.leak(3));
      });
      test('throws', { todo: true }, () => { faults.leak(4); throw new Error('no'); });
      describe('suite', { concurrency: true }, () => {
        before(() => faults.leak(5));
        after(() => faults.leak(6));
        it('slow', async () => { await pause(30); faults.leak(7); });
        it('quick', () => pause(60));
      });
      describe('allowed', () => { allowLeaks('why'); it('loses', () => faults.leak(8)); });
      test('last', () => faults.leak(9));`;
    const result = await run({ 'a.mjs': source }, 'node --test-reporter=tap a.mjs');
    expect(faultsOf(result)).toEqual({
      'a.mjs › topLevel': [1],
      'a.mjs › beforeAll': [10],
      'a.mjs › parent › child': [2],
      'a.mjs › parent': [3],
      'a.mjs › suite › beforeAll': [5],
      'a.mjs › suite › afterAll': [6],
      'a.mjs › suite › slow': [7],
      'a.mjs › last': [9],
    });
    expect(result.prose).toContain(
      'Concurrent tests ran one at a time, so that each has its own verdict: "suite › slow", "suite › quick"',
    );
    expect(result.prose).toContain('# pass 7 # fail 0');
    expect(result.status).toBe(1);
  });

  test('a further run leaves its report alone, and tests that have no addon still run together', async () => {
    const source = `
      const { describe, it } = require('node:test');
      const meeting = new (require('node:events'))();
      describe('both', { concurrency: true }, () => {
        it('waits', () => require('node:events').once(meeting, 'come'));
        it('comes', () => void setImmediate(() => meeting.emit('come')));
      });`;
    const files = { 'a.js': `${FAULTS} require('node:test')('overflows', () => faults.overflow(3));`, 'b.js': source };
    const line = 'node b.js && node --test-reporter tap --test-reporter-destination=out.txt a.js';
    const result = await runCommand(createProject(undefined, { files }), ['sh', '-c', line]);
    expect(result.tests[0].findings[0].pinpointed).toBeDefined();
    expect(fs.readFileSync(path.join(result.dir, 'out.txt'), 'utf8')).toContain('# pass 1');
    expect(result.prose).not.toMatch(/one at a time|overlapped/);
  });

  test('tests that run one at a time keep their timeouts, and still fit those around them', async () => {
    const source = `${FAULTS}
      const { describe, it, test } = require('node:test');
      const { setTimeout: pause } = require('node:timers/promises');
      const many = (declare) => Array.from({ length: 30 }, (_, index) => declare('waits ' + index, () => pause(50)));
      const hang = (t) => pause(1e6, undefined, { signal: t.signal });
      describe('outer', { timeout: 1200 }, () => describe('suite', { concurrency: true }, () => void many(it)));
      test('parent', { concurrency: true, timeout: 1200 }, (t) => Promise.all(many((...args) => t.test(...args))));
      describe('beside others', { concurrency: true }, () => it('leaf hangs', { timeout: 50 }, hang));
      test('parent hangs', { concurrency: true, timeout: 50 }, hang);`;
    const { stdout } = await run({ 'a.js': source }, 'node --test-reporter=tap a.js');
    expect(stdout.match(/(?<=not ok \d+ - ).*/g)).toEqual(['leaf hangs', 'beside others', 'parent hangs']);
    expect(stdout).toContain('# pass 61');
  });

  test("the workers of run() get verdicts for their tests, and a subtest's crash leaves its siblings theirs", async () => {
    const files = {
      'main.js': "require('node:test').run({ files: ['a.js'] }).resume();",
      'a.js': `${FAULTS}
        require('node:test')('parent', async (t) => {
          await t.test('loses', () => faults.leak(1));
          await t.test('crashes', () => faults.abortProcess());
          await t.test('overflows', () => faults.overflow(3));
        });`,
    };
    const result = await run(files, 'node main.js');
    expect(faultsOf(result)).toEqual({
      'a.js › parent › loses': [1],
      'a.js › parent › crashes': ['SIGABRT'],
      'a.js › parent › overflows': ['ALLOVF'],
    });
    expect(result.tests.find(({ title }) => title === 'overflows').findings[0].pinpointed).toBeDefined();
    expect(result.status).toBe(1);
  });
});

describe('tape', () => {
  test('run directly, it gives plans, subtests and teardowns their verdicts, and says which tests overlap', async () => {
    const source = `${FAULTS} ${API}
      const test = require('tape');
      test('plans', (t) => { t.plan(1); setTimeout(() => { faults.leak(1); t.pass(); }, 5); });
      test('parent', (t) => { t.teardown(() => faults.leak(2)); t.test('child', (s) => { faults.leak(3); s.end(); }); t.end(); });
      test('does not await', (t) => { expectNoLeaks(async () => faults.leak(4)); t.end(); });
      test('after that', (t) => { t.end(); faults.leak(5); });
      let endSlow;
      test('times out', (t) => t.test('slow', (s) => { endSlow = s.end; t.timeoutAfter(20); }));
      test('beside it', (t) => { faults.leak(6); endSlow(); t.end(); });`;
    const result = await run({ 'a.js': source }, 'node a.js');
    expect(faultsOf(result)).toEqual({
      'a.js › plans': [1],
      'a.js › parent': [2],
      'a.js › parent › child': [3],
      'a.js › does not await': [4],
      'a.js › after that': [5],
      'a.js › beside it': [6],
    });
    expect(result.prose).toContain('The test did not await expectNoLeaks()');
    expect(result.prose).toMatch(/overlapped, and are blamed together.*"times out › slow", "beside it"/);
    expect(result.stdout).toContain('# fail  1');
    expect(result.report.failures).toEqual([]);
  });
});

describe('Vitest', () => {
  test('it gives TypeScript its lines, each project its record, and concurrent tests their own verdicts', async () => {
    const project = (name, file) => ({ test: { name, include: [file] } });
    const files = {
      'vitest.config.mjs': `export default ${JSON.stringify({ test: { projects: [project('one', 'a.test.ts'), project('two', 'b.test.js')] } })};`,
      'library.ts': `${ESM_FAULTS} await Promise.resolve(); faults.leak(1); export const lose = (size: number) => faults.leak(size);`,
      'a.test.ts': `${ESM_FAULTS}
        import { aroundEach, beforeAll, describe, test } from 'vitest';
        import { allowLeaks } from 'jest-mpatrol';
        import { lose } from './library';
        interface Unused {
          field: number;
        }
        const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
        lose(2);
        test.concurrent('slow', async () => { await pause(30); faults.leak(3); });
        test.concurrent('quick', () => pause(60));
        test('skips', ({ skip }) => { lose(4); skip(); });
        describe('allowed', () => { allowLeaks('why'); test('loses', () => lose(5)); });
        describe('around', () => { aroundEach(async (go) => { lose(8); await go(); }); test('inside', () => {}); });
        beforeAll(() => () => lose(6));`,
      'b.test.js': `${ESM_FAULTS} faults.doubleFree(7); throw new Error('as it loads');`,
    };
    const result = await run(files, 'vitest run');
    expect(faultsOf(result)).toEqual({
      'a.test.ts › topLevel': [2],
      'a.test.ts › slow': [3],
      'a.test.ts › around › inside': [8],
      'a.test.ts › afterAll': [6],
      'b.test.js › topLevel': ['PRVFRD'],
    });
    expect(result.output).toMatch(/● \[one\] a\.test\.ts › slow\n[^●]*called from a\.test\.ts:10\n/);
    expect(result.prose).toContain('Concurrent tests ran one at a time');
    expect(result.prose).toContain('1 addon seen: faults.node');
  });

  test('without isolation, a file with no test to run takes no finding of the next', async () => {
    const start = `${ESM_FAULTS} import { test } from 'vitest';`;
    // Vitest runs the largest file first.
    const files = {
      'a.test.js': `${start} test.skip('is skipped', () => {}); ${'/* longer */'.repeat(9)}`,
      'b.test.js': `${start} test('loses', () => faults.leak(7));`,
    };
    const result = await run(files, 'vitest run --no-isolate --no-file-parallelism');
    expect(faultsOf(result)).toEqual({ 'b.test.js › loses': [7] });
  });
});

test.each([
  ['Mocha', 'mocha a.js', '(title, { timeout = 0 }, body) => it(title, body).timeout(timeout)'],
  ['node:test', 'node a.js', "require('node:test')"],
  ['tape', 'node a.js', "require('tape')"],
])('under %s, the tests after one that has had a check and timed out keep their verdicts', async (_, command, test) => {
  const source = `${FAULTS} ${API}
    const test = ${test};
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    let goOn;
    test('times out', { timeout: 500 }, async () => {
      const alive = setInterval(() => {}, 1000);
      await Promise.all([expectNoLeaks(() => faults.allocateAndFree(1)), new Promise((resolve) => (goOn = resolve))]);
      clearInterval(alive);
      faults.leak(1);
    });
    test('loses', {}, async () => { goOn(); await pause(5); faults.leak(2); });
    test('frees twice', {}, async () => faults.doubleFree(3));`;
  expect(faultsOf(await run({ 'a.js': source }, command))).toEqual({
    'a.js › loses': [2],
    'a.js › frees twice': ['PRVFRD'],
  });
});

describe('a runner that has no host', () => {
  const SUITES = {
    ava: (size) => `${FAULTS} faults.leak(1); require('ava')('a', (t) => { faults.${size}; t.pass(); });`,
    uvu: (size) => `${FAULTS} const { test } = require('uvu'); test('a', () => faults.${size}); test.run();`,
  };

  test.each(Object.keys(SUITES))('%s gets a verdict for its process, through npm test', async (runner) => {
    const manifest = JSON.stringify({ scripts: { test: runner } });
    const filesWith = (call) => ({ 'package.json': manifest, 'test/a.js': SUITES[runner](call).replace('./', '../') });
    const faulty = await run(filesWith('leak(77)'), 'npm test');
    expect(faulty.prose).toMatch(
      /77 bytes lost.*called from test\/a\.js:1.*1 fault, failing 1 process.*not run again: (ava|uvu)\./,
    );
    expect(faulty.status).toBe(1);
    const clean = await run(filesWith('allocateAndFree(77)'), 'npm test');
    expect(clean.prose).toContain('Native memory: no faults 1 process checked as a whole');
    expect(clean.status).toBe(0);
  });

  test.each([
    ['with the preset is left to it', [], /101 bytes lost.*Jest ran with the preset/, 1],
    [
      'without it is said to be unchecked',
      ['--config={"transform":{}}'],
      /not checked.*Jest ran unchecked. Add preset/,
      0,
    ],
  ])('Jest %s', async (_, args, text, status) => {
    const result = await run(
      { 'a.test.js': `${FAULTS} test('a', () => void faults.leak(101));` },
      ['jest', ...args].join(' '),
    );
    expect(result.prose).toMatch(text);
    expect(result.status).toBe(status);
  });
});
