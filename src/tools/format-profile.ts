import { count } from '../messages/words';
import type { Tally } from './read-profile';
import type { ProfileSums } from './sum-profile';

export type Measure = 'bytes' | 'blocks';

type Cell = string | number;

function percentOf(part: number, whole: number): string {
  return `${(whole === 0 ? 0 : (100 * part) / whole).toFixed(1)}%`;
}

/** Aligns every column to the right but the last, which holds free text. */
function* formatTable(title: string, head: string[], rows: Cell[][]): Generator<string> {
  yield title;
  if (rows.length === 0) {
    yield '  none';
  } else {
    const widths = head.map((name, column) =>
      rows.reduce((widest, row) => Math.max(widest, String(row[column]).length), name.length),
    );
    const align = (cell: Cell, column: number): string =>
      String(cell).padStart(column === head.length - 1 ? 0 : (widths[column] ?? 0));
    for (const row of [head, ...rows]) yield `  ${row.map(align).join('  ')}`;
  }
  yield '';
}

function unfreedOf({ blocks, bytes, freedBlocks, freedBytes }: Tally): Record<Measure, number> {
  return { blocks: blocks - freedBlocks, bytes: bytes - freedBytes };
}

function heaviestFirst<T>(entries: Iterable<[string, T]>, weigh: (entry: T) => number): [string, T][] {
  return [...entries].sort(([nameA, a], [nameB, b]) => weigh(b) - weigh(a) || (nameA < nameB ? -1 : 1));
}

const TALLY_HEAD = ['blocks', 'bytes', 'share', 'unfreed blocks', 'unfreed bytes'];

function tallyCells(tally: Tally, whole: Tally, measure: Measure): Cell[] {
  const unfreed = unfreedOf(tally);
  return [tally.blocks, tally.bytes, percentOf(tally[measure], whole[measure]), unfreed.blocks, unfreed.bytes];
}

function formatBins({ bins, total }: ProfileSums, measure: Measure): Iterable<string> {
  const rows = bins.map(({ from, to, tally }) => [
    ...tallyCells(tally, total, measure),
    from === to ? from : `${from}-${to}`,
  ]);
  return formatTable('Allocation bins', [...TALLY_HEAD, 'size'], rows);
}

function formatDirect({ direct, total, bounds }: ProfileSums, measure: Measure): Iterable<string> {
  const [small, medium, large] = bounds;
  const classes = [`small <=${small}`, `medium <=${medium}`, `large <=${large}`, 'larger'];
  const rows = heaviestFirst(direct, (entry) => entry.total[measure]).map(([name, entry]) => [
    ...tallyCells(entry.total, total, measure),
    ...entry.bytesBySize,
    name,
  ]);
  return formatTable('Direct allocations', [...TALLY_HEAD, ...classes, 'function'], rows);
}

function formatLeaks({ stacks, total }: ProfileSums, measure: Measure): Iterable<string> {
  const leaking = [...stacks].filter(([, tally]) => unfreedOf(tally).blocks > 0);
  const rows = heaviestFirst(leaking, (tally) => unfreedOf(tally)[measure]).flatMap(([stack, tally]) => {
    const { blocks, bytes } = unfreedOf(tally);
    const share = percentOf(unfreedOf(tally)[measure], unfreedOf(total)[measure]);
    const [innermost = '', ...callers] = stack.split('\n');
    return [
      [blocks, bytes, share, tally.blocks, innermost],
      ...callers.map((caller) => ['', '', '', '', `  from ${caller}`]),
    ];
  });
  return formatTable('Memory leaks', ['blocks', 'bytes', 'share', 'of blocks', 'function'], rows);
}

function formatGraph({ graph, total }: ProfileSums, measure: Measure): Iterable<string> {
  const calls = (label: string, tallies: Map<string, Tally>): Cell[][] =>
    heaviestFirst(tallies, (tally) => tally[measure]).map(([name, tally]) => [
      ...tallyCells(tally, total, measure),
      `  ${label} ${name}`,
    ]);
  const rows = heaviestFirst(graph, (node) => node.total[measure]).flatMap(([name, node]) => [
    [...tallyCells(node.total, total, measure), name],
    ...calls('from', node.callers),
    ...calls('calls', node.callees),
  ]);
  return formatTable('Call graph', [...TALLY_HEAD, 'function, with what it calls'], rows);
}

export function* formatProfile(sums: ProfileSums, measure: Measure): Generator<string> {
  const describe = ({ blocks, bytes }: Record<Measure, number>): string =>
    `${count(bytes, 'byte')} in ${count(blocks, 'block')}`;
  yield `Allocated ${describe(sums.total)}; unfreed ${describe(unfreedOf(sums.total))}`;
  yield '';
  for (const format of [formatBins, formatDirect, formatLeaks, formatGraph]) yield* format(sums, measure);
}
