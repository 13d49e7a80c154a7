const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, runFixture } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);
const countFindings = ({ message }) => message.match(/^(Error: )?Native /gm)?.length ?? 0;

test('each lost cycle is one finding, and all that can still be reached lives on', async () => {
  const run = await runFixture(fixture('cycles'), { args: ['-i'] });
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
  expect(run.tests.filter((test) => countFindings(test) > 1).map(({ message }) => message)).toEqual([]);
});

test('native holders are named, and findings with one holder are shown as one', async () => {
  const run = await runFixture(fixture('holders'), { args: ['native'] });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.tests.slice(0, 2).map(countFindings)).toEqual([1, 2]);
  expect(run.output.match(/^ {4}Held by the global replyCache/gm)).toHaveLength(1);
});

test("the path through JavaScript is named, and is known to be the test's or not", async () => {
  const config = { globals: { mpatrol: { leaks: 'strict', reports: ['json'] } } };
  const run = await runFixture(fixture('holders'), { config, args: ['wrappers'] });
  expect(checkTitles(run).join('\n\n')).toBe('');
  const { files } = JSON.parse(fs.readFileSync(path.join(run.dir, 'mpatrol-report/report.json'), 'utf8'));
  const wrapped = files[0].tests.flatMap(({ findings }) => findings.filter(({ bytes }) => bytes === 703));
  expect(wrapped.map(({ holder }) => holder.byTest)).toEqual([true, undefined, true, true, undefined]);
});
