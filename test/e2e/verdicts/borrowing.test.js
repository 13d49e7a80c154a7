const path = require('node:path');
const { checkTitles, createProject, runJest } = require('../../support');

let project;
beforeAll(() => {
  project = createProject(path.join(__dirname, 'fixtures/borrowing'), { addons: [] });
});

async function expectTitlesToHold(file, env) {
  const run = await runJest(project, { args: [`/${file}.test.js`], env });
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
  return run;
}

test('work that uses what nothing keeps alive fails its test, and the summary names each borrower', async () => {
  const { output, tests } = await expectTitlesToHold('faulty');
  expect(tests[0].message).toContain('napi_create_reference');
  for (const name of ['throughNapi', 'throughLibuv']) expect(output).toMatch(`, borrowed in call_${name} (`);
});
test('an address that only lingers in work is a warning', () => expectTitlesToHold('lingering'));
test('holding work back changes nothing for correct code', () =>
  expectTitlesToHold('correct', { UV_THREADPOOL_SIZE: '1' }));
test('correct code pays for few collections, or none', () => expectTitlesToHold('cost'));
test('the deep level collects what an addon keeps for later', () => expectTitlesToHold('later', { MPATROL: 'deep' }));
