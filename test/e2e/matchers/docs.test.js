const fs = require('node:fs');
const path = require('node:path');
const { OPTION_TABLE } = require('../../../dist/options/read-options');
const { checkTitles, createProject, runJest } = require('../../support');

const FIXTURE = path.join(__dirname, 'fixtures/docs');

const readPage = (name) => fs.readFileSync(path.join(__dirname, '../../../docs', name), 'utf8');
const isConfig = (code) => code.startsWith('// jest.config.js');

function blocksOf(page, language) {
  const blocks = [...page.matchAll(/^```(\w*)\n([^]*?)^```$/gm)];
  return blocks.filter((block) => block[1] === language).map((block) => block[2]);
}

describe('the page on matchers and options', () => {
  const page = readPage('matchers-and-options.md');

  test('has examples that pass', async () => {
    const [imports, ...examples] = blocksOf(page, 'js').filter((code) => !isConfig(code));
    const tests = examples.map((code, index) => `test('passes: example ${index}', async () => {\n${code}});`);
    const files = {
      'jest.config.js': blocksOf(page, 'js').find(isConfig),
      'a.test.js': [imports, "const addon = require('./addon.node');", ...tests].join('\n'),
    };
    const run = await runJest(createProject(FIXTURE, { files }));
    expect(checkTitles(run)).toEqual([]);
    expect(fs.readdirSync(path.join(run.dir, 'mpatrol-report'))).toEqual(['index.html']);
  });

  test('lists every option', () => {
    const table = page.slice(page.indexOf('\n| Option', page.indexOf('\n## Options'))).split('\n\n')[0];
    expect(table.match(/(?<=^\| `)\w+/gm)).toEqual(Object.keys(OPTION_TABLE));
  });
});

test('the steps of the page on adoption make a project with an old leak pass', async () => {
  const page = readPage('adoption.md');
  const files = {
    'jest.config.js': blocksOf(page, 'js').find(isConfig),
    'mpatrol.supp': blocksOf(page, '')[0],
    'a.test.js': "test('passes: an old leak', () => require('./addon.node').parseCarelessly('='));",
  };
  const project = createProject(FIXTURE, { files });
  const commands = [...blocksOf(page, 'sh')[0].matchAll(/^(?:(\w+)=(\w+) )?npx jest\b/gm)];
  expect(commands).toHaveLength(2);
  for (const [, name, value] of commands) {
    const run = await runJest(project, { env: name && { [name]: value } });
    expect(checkTitles(run)).toEqual([]);
    expect(run.output).toContain('1 in the baseline');
    expect(run.output).toContain('4 unused');
  }
});
