// What was written against a release keeps working, and what was stored with it opens whole. See README.md.
const fs = require('node:fs');
const path = require('node:path');
const { entryDigests } = require('../../dist/verdicts/baseline/first-use');
const { parseBaseline } = require('../../dist/verdicts/baseline/format');
const { createProject } = require('../support');
const { fieldsOf, NAMES, Project } = require('./observe');

const FIXTURES = path.join(__dirname, 'fixtures');
const RELEASES = fs.readdirSync(FIXTURES).filter((name) => !name.startsWith('.'));

/** A number, a keyword or an identifier. The plain words around them may change. */
const FACT = /^(.*[\d_A-Z].*|main|alloc|realloc|free|malloc|calloc|strdup)$/;

function factsIn(lines) {
  const words = (line) => line.replace(/^[A-Z][a-z]+/, '').match(/[\w/+-]+(\.\w+)*/g) ?? [];
  return lines
    .map((line) =>
      words(line)
        .filter((word) => FACT.test(word))
        .join(' '),
    )
    .filter(Boolean);
}

function expectAllOf(released, today) {
  expect(released.length).toBeGreaterThan(0);
  const missing = released.filter((each) => !today.includes(each));
  // What is new is no fault, but it shows what the missing has turned into.
  const added = missing.length > 0 ? today.filter((each) => !released.includes(each)) : [];
  expect({ missing, added }).toEqual({ missing: [], added: [] });
}

describe.each(RELEASES)('release %s', (release) => {
  const folder = path.join(FIXTURES, release);
  const stored = (name) => JSON.parse(fs.readFileSync(path.join(folder, 'stored', name), 'utf8'));
  const observed = stored('observed.json');
  const { runs, commands, accepted, preset } = require(path.join(folder, 'uses.js'));
  const started = {};
  const run = (name) => (started[name] ??= project.jest(runs[name]));
  let project;
  beforeAll(() => {
    project = new Project(createProject(folder, { addons: [] }).dir);
  });

  test.each(Object.keys(observed.names))('all of its %s are still there', (list) => {
    expectAllOf(observed.names[list], NAMES[list](project));
  });

  test('the headers keep their constants, signatures and layouts', () => {
    project.compile('stored/headers.c', 'headers');
    expect(project.program('./headers', [])).toBe('');
  });

  test.each(accepted)('%s succeeds', (line) => {
    expect(project.command({ line })).not.toBe('');
  });

  test.each(Object.keys(commands))('a command prints the same facts: %s', (name) => {
    expect(factsIn(project.command(commands[name]).split('\n'))).toEqual(factsIn(observed.printed[name]));
  });

  test('its report opens whole', () => {
    const { json, sarif } = project.renderReport();
    expect(json).toMatchObject(stored('report.json'));
    expect(sarif).toEqual(observed.sarif);
  });

  test.each(Object.keys(runs))('Jest gives the same verdicts and fingerprints with %s', async (name) => {
    expectAllOf(observed.verdicts[name], (await run(name)).verdicts);
  });

  test('a new report has all of its fields, and the suppressions offered now excuse the same', async () => {
    const { report, offered } = await run('nothing excused');
    expectAllOf([...new Set(fieldsOf(stored('report.json')))], [...new Set(fieldsOf(report))]);
    fs.writeFileSync(path.join(project.dir, 'now.supp'), offered.join('\n'));
    const { verdicts } = await project.jest({ args: [...preset({ suppressions: 'now.supp' }), 'bugs'] });
    expect(verdicts).toContain('exit status 0');
  });

  // A run falls back on an entry's outline and sole sites only after a rebuild, or in another order.
  test('a new baseline has the same digests and amounts', async () => {
    const text = await project.writeBaseline();
    const { files } = JSON.parse(text);
    for (const [file, entries] of parseBaseline(text)) {
      for (const [key, entry] of entries)
        files[file][key].soleSites = [...new Set(entryDigests(entry))].sort().join(' ');
    }
    expect(files).toMatchObject(stored('baseline.json').files);
  });
});
