const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { buildNative } = require('../support/build-native');
const { scratchFolder } = require('../unit/scratch-folder');
const { buildHost } = require('./others');
const { programs } = require('./programs');
const { formatTable, insertTable } = require('./table');

test('each program has one row', () => {
  const sources = [...new Set(programs.map(({ source }) => source))].map((source) => fs.readFileSync(source, 'utf8'));
  const defined = sources.join('').match(/(?<=^(PLAIN|IN_NODE)\()\w+/gm);
  expect(programs.map(({ name }) => name).sort()).toEqual(defined.sort());
});

test('each program compiles, and the twins that need no Node run to their end', () => {
  const host = buildHost(scratchFolder());
  const failed = programs.filter(({ name, source, needsNode }) => {
    const addon = buildNative(source);
    return !needsNode && spawnSync(host, [addon, name, '0']).status !== 0;
  });
  expect(failed).toEqual([]);
});

test('the table joins equal rows, marks those that we lose, and counts', () => {
  const faults = ['a', 'b', 'c', 'd'].map((title) => ({ group: 'Heap', title }));
  const results = (...marks) => marks.map((mark) => ({ mark, falseAlarm: mark === 'warns' }));
  const columns = [
    { title: 'We', ours: true, results: results('reports', 'crashes', 'reports', 'warns') },
    { title: 'They', ours: false, results: results('misses', 'reports', 'misses', 'misses') },
  ];
  expect(formatTable(faults, columns, 'versions').split('\n').slice(2, 7)).toEqual([
    '| Heap | a; c | yes | no |',
    '|  | **b** | crash | yes |',
    '|  | d | warns, false alarm | no |',
    '|  | Found, of 4 | 3 | 1 |',
    '|  | False alarms, on 4 correct twins | 1 | 0 |',
  ]);
});

test('it replaces only what lies between the markers', () => {
  const page = (table) => `before\n<!-- compare: start -->\n\n${table}\n\n<!-- compare: end -->\nafter\n`;
  expect(insertTable(page('old'), 'new')).toBe(page('new'));
  expect(() => insertTable('no markers', 'new')).toThrow('compare: start');
});
