const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, markedLine, runJest } = require('../../support');

const DEEP = { MPATROL: 'deep' };

const project = (name, mpatrol = {}) =>
  createProject(path.join(__dirname, 'fixtures', name), { addons: [], config: { globals: { mpatrol } } });
const read = ({ dir }, name) => fs.readFileSync(path.join(dir, name), 'utf8');
const proseOf = ({ output }) => output.replace(/\s+/g, ' ');

function expectTitlesToHold(run) {
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
}

test('unwritten bytes fail the test that passes them on', async () => {
  expectTitlesToHold(await runJest(project('unwritten')));
});

test('pinpointing runs one test again for each bug, and changes nothing that is stored', async () => {
  const [made, plain] = [true, false].map((pinpoint) => project('pinpoint', { pinpoint, reports: ['json'] }));
  expectTitlesToHold(await runJest(made));
  const firstRun = 'green past same buffer once crash';
  expect(read(made, 'log.txt').trim().split('\n').join(' ')).toBe(`${firstRun} past once crash`);

  expect((await runJest(plain)).output).not.toContain(markedLine(plain.sources, 'past'));
  expect(read(plain, 'log.txt').trim().split('\n').join(' ')).toBe(firstRun);
  const stored = (each) => read(each, 'mpatrol-report/report.json').match(/"(fingerprint|suppression)": ?"[^"]*"/g);
  expect(stored(made)).toEqual(stored(plain));
});

describe('the deep level', () => {
  test('checks reads to the byte, with or without alignment', async () => {
    const run = await runJest(project('exact', { leaks: 'off' }), { args: ['reads.test', 'alignment'], env: DEEP });
    expectTitlesToHold(run);
    expect(run.output).not.toContain('could not check');
  });

  test('warns of what is left unwritten, and says what it could not check', async () => {
    const run = await runJest(project('exact'), { args: ['unwritten'], env: DEEP });
    expectTitlesToHold(run);
    expect(proseOf(run)).toMatch(
      /could not check every read of [^!]*"passes: it depends on an earlier run"[^!]*a guarded run failed/,
    );
  });

  test("fails the run for a hook's read, and explains a test that needs zeros", async () => {
    const prose = proseOf(await runJest(project('exact'), { args: ['others'], env: DEEP }));
    expect(prose).toMatch(/ran again. In beforeAll of the test file: Native memory misuse \[ILLMEM\].*14 bytes/);
    expect(prose).toMatch(/Native memory: 1 fault, failing the hooks or top level of 1 file(?!; \d+ fault)/);
    expect(prose).toContain('the test passes when new blocks hold other bytes');
  });

  test('has its reads excused by a suppression or a baseline', async () => {
    const args = ['reads.test', '-t', 'one byte (past|before) a block \\['];
    const made = project('exact', { baseline: 'baseline.json' });
    expect((await runJest(made, { args, env: { ...DEEP, MPATROL_UPDATE: '1' } })).status).toBe(0);
    expect(read(made, 'baseline.json')).toMatch(/ILLMEM[^]*"deep": true|"deep": true[^]*ILLMEM/);
    expect(proseOf(await runJest(made, { args, env: DEEP }))).toMatch(/in the baseline.*2 passed/);

    const suppressed = project('exact');
    fs.writeFileSync(path.join(suppressed.dir, 'mpatrol.supp'), 'ILLMEM:readBlock\n');
    expect(proseOf(await runJest(suppressed, { args, env: DEEP }))).toMatch(/suppressed.*2 passed/);
  });
});
