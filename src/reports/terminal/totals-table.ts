import type { FileRecord, Totals } from '../../records/run';
import { TOTALS_COLUMNS } from '../overview';
import { placeName } from '../places';
import { fit, wrap, type Screen } from './screen';

export interface TotalsRow {
  name: string;
  totals: Totals;
}

const MARGIN = '  ';
const SHORTEST_NAME = 20;

/** For a window too narrow for columns. */
function formatAsList(rows: TotalsRow[], screen: Screen): string[] {
  return rows.flatMap(({ name, totals }) => {
    const figures = TOTALS_COLUMNS.map(([heading, read]) => `${heading.toLowerCase()} ${read(totals)}`);
    return [
      MARGIN + fit(name, screen.columns - MARGIN.length),
      ...wrap(MARGIN + MARGIN, figures.join(', '), screen, screen.paint.dim),
    ];
  });
}

export function formatTotalsTable(heading: string, rows: TotalsRow[], screen: Screen): string[] {
  const { paint } = screen;
  const widths = TOTALS_COLUMNS.map(([title, read]) =>
    rows.reduce((widest, { totals }) => Math.max(widest, String(read(totals)).length), title.length),
  );
  const align = (cells: (string | number)[]): string =>
    cells.map((cell, index) => MARGIN + String(cell).padStart(widths[index] as number)).join('') + MARGIN;
  const header = align(TOTALS_COLUMNS.map(([title]) => title));
  const room = screen.columns - header.length;
  if (room < SHORTEST_NAME) return [...wrap(MARGIN, heading, screen, paint.dim), ...formatAsList(rows, screen)];
  return [
    paint.dim(header + heading),
    ...rows.map(({ name, totals }) => {
      const line = align(TOTALS_COLUMNS.map(([, read]) => read(totals))) + fit(name, room);
      return totals.lost.bytes > 0 ? paint.red(line) : line;
    }),
  ];
}

/** What `--verbose` prints after a test file. A hook gets a row only where it allocated. */
export function formatFile({ tests }: FileRecord, screen: Screen): string[] {
  if (!tests.some(({ touchedNative }) => touchedNative)) {
    return wrap('  ', 'No test of this file touched native code.', screen, screen.paint.dim);
  }
  const rows = tests
    .filter(({ place, totals }) => place.kind === 'test' || totals.blocks > 0)
    .map(({ place, totals }) => ({ name: placeName(place), totals }));
  return formatTotalsTable('Native allocations', rows, screen);
}
