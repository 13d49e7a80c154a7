const fs = require('node:fs');
const path = require('node:path');
const { readReport } = require('../../../dist/reports/read-report');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

function expectTitlesToHold(run) {
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
}

test('the core counts the mappings that an addon makes itself', async () => {
  expectTitlesToHold(await runFixture(fixture('own-mappings'), { addons: [] }));
});

describe('memory that waits for finalizers', () => {
  const project = createProject(fixture('unreported'), { addons: [] });
  const runWith = (mpatrol, ...args) =>
    runJest(project, { args: ['-i', `--globals=${JSON.stringify({ mpatrol })}`, ...args] });
  const runClass = (mpatrol) => runWith(mpatrol, 'hidden', '-t', 'a class');
  const titled = (run) => run.tests.find(({ title }) => title.includes('a class'));

  // A summary lists ten warnings at most.
  test.each(['hidden|correct', 'arena|weak|stripped'])('%s get the verdicts that their titles state', async (files) => {
    expectTitlesToHold(await runWith({}, files));
  });

  test('fails at the deep level, until the suppression that it offers is added', async () => {
    const { status, message } = titled(await runClass({ level: 'deep' }));
    expect(status).toBe('failed');
    expect(message).toContain('add to mpatrol.supp:  leak:^Picture$');
    fs.writeFileSync(path.join(project.dir, 'pictures.supp'), 'leak:^Picture$\n');
    const run = await runClass({ level: 'deep', suppressions: ['pictures.supp'] });
    expect(titled(run).status).toBe('passed');
    expect(run.output).toContain('1 suppressed');
  });

  test('a baseline excuses it at the deep level, and a standard update keeps that entry', async () => {
    const baseline = 'pictures.json';
    const update = (level) => {
      const args = ['-i', `--globals=${JSON.stringify({ mpatrol: { level, baseline } })}`, 'hidden', '-t', 'a class'];
      return runJest(project, { args, env: { MPATROL_UPDATE: '1' } });
    };
    await update('deep');
    await update('standard');
    expect(fs.readFileSync(path.join(project.dir, baseline), 'utf8')).toMatch(/"unreported"[^}]*"deep": true/);
    const run = await runClass({ level: 'deep', baseline });
    expect(titled(run).status).toBe('passed');
    expect(run.output).toContain('1 in the baseline');
  });

  test("leaks: 'off' covers it", async () => {
    const run = await runClass({ leaks: 'off' });
    expect(titled(run).status).toBe('passed');
    expect(run.output).not.toContain('unreported:');
  });

  test('it is in every report', async () => {
    await runClass({ reports: ['json', 'html', 'sarif'], reportDir: 'out' });
    const read = (name) => fs.readFileSync(path.join(project.dir, 'out', name), 'utf8');
    const { files } = readReport(path.join(project.dir, 'out/report.json'));
    expect(files[0].tests.flatMap(({ findings }) => findings)).toMatchObject([
      { kind: 'unreported', verdict: 'shown', className: 'Picture', blocks: 12, stack: { calledFrom: { line: 6 } } },
    ]);
    expect(JSON.parse(read('report.sarif')).runs[0].results).toMatchObject([
      { ruleId: 'unreported', level: 'warning' },
    ]);
    expect(read('index.html')).toContain('"suppressions":["leak:^Picture$"]');
  });
});
