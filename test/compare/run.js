// Usage: npm run compare -- [page.md] [--only <pattern>] [--verbose]
// Runs each program of fixtures/ and its correct twin under both levels, Valgrind and a preloaded AddressSanitizer.
// The table goes between the page's markers, or else to standard output. --verbose prints what each checker said.
const fs = require('node:fs');
const { parseArgs } = require('node:util');
const prettier = require('prettier');
const { asan, underTool, valgrind } = require('./others');
const { underPreset } = require('./preset');
const { programs: everyProgram } = require('./programs');
const { formatTable, insertTable } = require('./table');

const CHECKERS = [
  { title: 'Standard', ours: true, run: (programs) => underPreset(programs, 'standard') },
  { title: 'Deep', ours: true, run: (programs) => underPreset(programs, 'deep') },
  { title: 'Valgrind', ours: false, run: (programs) => underTool(programs, valgrind) },
  { title: 'Preloaded ASan', ours: false, run: (programs) => underTool(programs, asan) },
];

async function main() {
  const options = { only: { type: 'string', default: '' }, verbose: { type: 'boolean' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [page] = positionals;
  const programs = everyProgram.filter(({ file, name }) => new RegExp(values.only).test(`${file}/${name}`));
  // A missing tool or marker stops the run before it has taken minutes.
  const versions = `Node ${process.versions.node}, ${valgrind.version()} and ${asan.version()}, on ${process.arch}`;
  if (page) insertTable(fs.readFileSync(page, 'utf8'), '');

  const columns = [];
  for (const checker of CHECKERS) {
    const started = Date.now();
    const results = await checker.run(programs);
    columns.push({ ...checker, results });
    console.error(`${checker.title}: ${Math.round((Date.now() - started) / 1000)} s`);
    if (!values.verbose) continue;
    results.forEach(({ mark, output }, index) => console.error(`## ${programs[index].name}: ${mark}\n${output}`));
  }

  const table = formatTable(programs, columns, versions);
  if (!page) return console.log(table);
  const text = insertTable(fs.readFileSync(page, 'utf8'), table);
  fs.writeFileSync(page, await prettier.format(text, { ...(await prettier.resolveConfig(page)), filepath: page }));
}

main();
