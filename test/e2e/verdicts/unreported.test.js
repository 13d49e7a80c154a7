const path = require('node:path');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

function expectTitlesToHold(run) {
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
}

test('the core counts the mappings that an addon makes itself', async () => {
  expectTitlesToHold(await runFixture(fixture('own-mappings'), { addons: [] }));
});

test('memory that waits for finalizers gets the verdicts that the titles state', async () => {
  const project = createProject(fixture('unreported'), { addons: [] });
  // The summary lists ten warnings at most.
  for (const args of [
    ['hidden', 'correct'],
    ['arena', 'weak', 'stripped'],
  ]) {
    const run = await runJest(project, { args: ['-i', ...args] });
    expectTitlesToHold(run);
  }
});
