// From results to Markdown.
const START = '<!-- compare: start -->';
const END = '<!-- compare: end -->';

const CELLS = { reports: 'yes', warns: 'warns', crashes: 'crash', misses: 'no' };
const finds = ({ mark }) => mark === 'reports' || mark === 'warns';
const line = (cells) => `| ${cells.join(' | ')} |`;
const cellOf = (result) => CELLS[result.mark] + (result.falseAlarm ? ', false alarm' : '');

/** Programs of one group with the same results share a row. One that another tool finds and we do not is bold. */
function rowsOf(programs, columns) {
  const rows = new Map();
  programs.forEach(({ group, title }, index) => {
    const foundBy = (ours) => columns.some((column) => column.ours === ours && finds(column.results[index]));
    const cells = columns.map(({ results }) => cellOf(results[index]));
    const key = [group, ...cells].join();
    if (!rows.has(key)) rows.set(key, { group, titles: [], cells, lost: foundBy(false) && !foundBy(true) });
    rows.get(key).titles.push(title);
  });
  return [...rows.values()].map(({ group, titles, cells, lost }, index, all) => {
    const faults = titles.join('; ');
    return [all[index - 1]?.group === group ? '' : group, lost ? `**${faults}**` : faults, ...cells];
  });
}

/**
 * @param {{ group: string, title: string }[]} programs
 * @param {{ title: string, ours: boolean, results: { mark: string, falseAlarm: boolean }[] }[]} columns
 * @param {string} versions
 */
function formatTable(programs, columns, versions) {
  const total = (title, counts) => ['', title, ...columns.map(({ results }) => results.filter(counts).length)];
  const head = ['Class', 'Faults', ...columns.map(({ title }) => title)];
  const rows = [
    head,
    head.map(() => '---'),
    ...rowsOf(programs, columns),
    total(`Found, of ${programs.length}`, finds),
    total(`False alarms, on ${programs.length} correct twins`, ({ falseAlarm }) => falseAlarm),
  ];
  return `${rows.map(line).join('\n')}

Bold faults are found by another tool and by neither level. _Warns_ counts as found, though the test passes. _Crash_
does not: the program died and the fault was not named. A _late_ block is the hundredth from its line, so it is not
sampled. Nothing is instrumented: AddressSanitizer finds far more in an addon that is rebuilt for it. The other two get
guards of 512 bytes, a quarantine of 256 MiB, a forced collection before background work, and no Node where a program
needs none. Measured by \`npm run compare\` with ${versions}.`;
}

/** Replaces what lies between the two markers. */
function insertTable(page, table) {
  const [start, end] = [page.indexOf(START), page.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`The file needs a line ${START}, and later a line ${END}.`);
  return `${page.slice(0, start)}${START}\n\n${table}\n\n${page.slice(end)}`;
}

module.exports = { formatTable, insertTable };
