const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { buildNative, checkTitles, runFixture } = require('../support');
const { CORE, FIXTURES } = require('./run-case');

const PROJECT = path.join(FIXTURES, 'preset');

function logsOf({ dir }) {
  const folder = path.join(dir, 'mpatrol-report');
  return fs.readdirSync(folder).map((name) => fs.readFileSync(path.join(folder, name), 'utf8'));
}

test('an addon that includes the header gets the usual verdicts, and no log', async () => {
  const run = await runFixture(PROJECT, { addons: [], args: ['header'] });
  expect(checkTitles(run)).toEqual([]);
  expect(fs.readdirSync(run.dir).filter((name) => name.includes('mpatrol'))).toEqual([]);
});

test('an addon that writes to the log gets one in reportDir', async () => {
  const run = await runFixture(PROJECT, { addons: [], args: ['note'] });
  expect(checkTitles(run)).toEqual([]);
  expect(logsOf(run)).toEqual([expect.stringContaining('\n> noted\n')]);
});

test('the keywords of `core` apply to owned blocks', async () => {
  const core = 'LIMIT=10000 ALLOCBYTE=7 PAGEALLOC=LOWER NOFREE=4 LOGALL SHOWUNFREED CHECK=-';
  const run = await runFixture(PROJECT, { addons: [], args: ['keywords'], config: { globals: { mpatrol: { core } } } });
  expect(checkTitles(run)).toEqual([]);
  expect(run.output).toMatch(/ALLOCBYTE or ALLOCWORD has replaced/);
  const [log, ...others] = logsOf(run);
  expect(others).toEqual([]);
  expect(log.match(/(?<=^ALLOC: .*\(\d+, )\d+/gm)).toEqual(['9000', '10001', '1', '16', '31', '8']);
  expect(log.match(/(?<=^ERROR: \[)\w+/gm)).toEqual(['ILLMEM', 'PRVFRD']);
  expect(log).toMatch(/^unfreed allocations: 1 \(31 bytes\)\n.*{xmalloc:5:0} \[leak\|[^]*end of log\n$/m);
});

(process.arch === 'x64' ? test : test.skip)('OFLOWWATCH watches owned blocks', async () => {
  const config = { globals: { mpatrol: { core: 'OFLOWWATCH' } } };
  expect(checkTitles(await runFixture(PROJECT, { addons: [], args: ['watch.test'], config }))).toEqual([]);
});

test.each([
  ['not linked', []],
  ['linked', ['-Wl,--no-as-needed', CORE, `-Wl,-rpath,${path.dirname(CORE)}`]],
])('in plain Node that addon runs on libc, %s with the core', (_, flags) => {
  const addon = buildNative(path.join(PROJECT, 'included.cc'), { flags });
  const cwd = fs.mkdtempSync(`${addon}-`);
  const script = `const addon = require(process.argv[1]); console.log(addon.hasCore(), addon.work(), addon.leakMarked())`;
  expect(execFileSync(process.execPath, ['-e', script, addon], { cwd, encoding: 'utf8' })).toBe('0 abc 0\n');
  // It fails if a log was written.
  fs.rmdirSync(cwd);
});
