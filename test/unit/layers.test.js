// The tables in docs/architecture.md are the rule: a folder may use those below it, and those in its own row.
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const MANUAL = fs.readFileSync(path.join(ROOT, 'docs/architecture.md'), 'utf8');

const TREES = [
  ['src', /\.ts$/, /(?:from |import\()'(\.[^']+)'/g, (file, name) => `${path.join(path.dirname(file), name)}.ts`],
  ['native', /^(?!build|gyp|include|planted).*\.(cc|h)$/, /^#include "([^"]+\/[^"]+)"/gm, (_file, name) => name],
];

function depthsOf(tree) {
  const table = MANUAL.slice(MANUAL.indexOf(`| \`${tree}/\``)).split('\n\n')[0];
  const rows = table.split('\n').slice(2);
  return new Map(
    rows.flatMap((row, depth) =>
      row
        .split('|')[1]
        .match(/\w+/g)
        .map((folder) => [folder, depth]),
    ),
  );
}

function findCycle(imports) {
  const cleared = new Set();
  const visit = (file, trail) => {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    const cycle = (imports.get(file) ?? []).map((next) => visit(next, [...trail, file])).find(Boolean);
    cleared.add(file);
    return cycle;
  };
  return [...imports.keys()].map((file) => visit(file, [])).find(Boolean);
}

describe.each(TREES)('%s', (tree, isSource, statement, resolve) => {
  const files = fs.readdirSync(path.join(ROOT, tree), { recursive: true }).filter((file) => isSource.test(file));
  const importsOf = (file) => [...fs.readFileSync(path.join(ROOT, tree, file), 'utf8').matchAll(statement)];
  const imports = new Map(files.map((file) => [file, importsOf(file).map(([, name]) => resolve(file, name))]));

  test('imports point down', () => {
    const depths = depthsOf(tree);
    // The package's entry points lie above every folder.
    const depthOf = (file) => (file.includes('/') ? depths.get(file.split('/')[0]) : -1);
    const edges = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
    expect(edges.length).toBeGreaterThan(files.length);
    expect(edges.filter(([file, target]) => !(depthOf(file) <= depthOf(target)))).toEqual([]);
  });

  test('there is no cycle', () => {
    expect(findCycle(imports)).toBeUndefined();
  });
});
