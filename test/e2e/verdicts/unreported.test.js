const path = require('node:path');
const { checkTitles, runFixture } = require('../../support');

const fixture = (name) => path.join(__dirname, 'fixtures', name);

function expectTitlesToHold(run) {
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
}

test('the core counts the mappings that an addon makes itself', async () => {
  expectTitlesToHold(await runFixture(fixture('own-mappings'), { addons: [] }));
});
