import { diagnose } from '../../messages/diagnose';
import type { FileRecord, Totals } from '../../records/run';
import { collectBugs, describePlaces, describeSite, isWorthAWarning, type Bug } from '../bugs';
import { formatTotals, outcomeOf, overviewOf, TOTALS_COLUMNS } from '../overview';
import { fullName, placeName } from '../places';
import type { Report } from '../report';
import { fit, wrap, type Screen } from './screen';

const MOST_BUGS = 10;

interface TotalsRow {
  name: string;
  totals: Totals;
}

const HEADINGS = TOTALS_COLUMNS.map(([heading]) => heading);
const MARGIN = '  ';
const SHORTEST_NAME = 20;

/** For a window too narrow for columns. */
function formatAsList(rows: TotalsRow[], screen: Screen): string[] {
  return rows.flatMap(({ name, totals }) => {
    const figures = formatTotals(totals).map((cell, index) => `${HEADINGS[index]?.toLowerCase()} ${cell}`);
    return [
      MARGIN + fit(name, screen.columns - MARGIN.length),
      ...wrap(MARGIN + MARGIN, figures.join(', '), screen, screen.paint.dim),
    ];
  });
}

function formatTotalsTable(heading: string, rows: TotalsRow[], screen: Screen): string[] {
  const { paint } = screen;
  const widths = HEADINGS.map((title, index) =>
    rows.reduce((widest, { totals }) => Math.max(widest, formatTotals(totals)[index]?.length ?? 0), title.length),
  );
  const align = (cells: string[]): string =>
    cells.map((cell, index) => MARGIN + cell.padStart(widths[index] as number)).join('') + MARGIN;
  const header = align(HEADINGS);
  const room = screen.columns - header.length;
  if (room < SHORTEST_NAME) return [...wrap(MARGIN, heading, screen, paint.dim), ...formatAsList(rows, screen)];
  return [
    paint.dim(header + heading),
    ...rows.map(({ name, totals }) => {
      const line = align(formatTotals(totals)) + fit(name, room);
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

function formatBug(bug: Bug, rootDir: string, screen: Screen): string[] {
  const { paint } = screen;
  const fails = bug.finding.verdict === 'fails';
  const site = describeSite(bug, rootDir);
  const { headline, heldBy } = diagnose(bug.finding);
  return [
    ...wrap(fails ? '  ✕ ' : '  ! ', headline, screen, fails ? paint.red : paint.yellow),
    ...(heldBy ? wrap('    ', heldBy, screen) : []),
    ...(site ? wrap('    ', site, screen) : []),
    ...wrap('    ', `in ${describePlaces(bug, rootDir)}`, screen, paint.dim),
  ];
}

function formatBugs(bugs: Bug[], rootDir: string, screen: Screen, hasPage: boolean): string[] {
  const page = hasPage ? 'the html report lists them all' : "to list them all, set the option reports: ['html']";
  const rest = bugs.length - MOST_BUGS;
  return [
    ...bugs.slice(0, MOST_BUGS).flatMap((bug) => formatBug(bug, rootDir, screen)),
    ...(rest > 0 ? wrap('  … ', `and ${rest} more; ${page}`, screen) : []),
  ];
}

/** What the reporter prints when a run ends. `hasPage` says that the html report was written. */
export function formatSummary(report: Report, screen: Screen, hasPage = false): string[] {
  const { paint } = screen;
  const { rootDir } = report;
  const bugs = collectBugs(report);
  const overview = overviewOf(report, bugs);
  const { state, text } = outcomeOf(report, bugs);
  const colour = { faulty: paint.red, clean: paint.green, partial: paint.yellow, unchecked: paint.yellow }[state];
  const heaviest = overview.heaviest.map((place) => ({ name: fullName(place, rootDir), totals: place.test.totals }));
  const sections = [
    // A warning is shown nowhere else, so faults must not crowd it out.
    [bugs.filter(({ finding }) => finding.verdict === 'fails'), bugs.filter(isWorthAWarning)].flatMap((some) =>
      formatBugs(some, rootDir, screen, hasPage),
    ),
    heaviest.length > 0 ? formatTotalsTable('Heaviest tests', heaviest, screen) : [],
    overview.notices.flatMap((notice) => wrap('  ! ', notice, screen, paint.yellow)),
  ];
  return [
    ...wrap('', `Native memory: ${text}`, screen, colour.bold),
    ...overview.facts.flatMap((fact) => wrap('  ', fact, screen)),
    ...sections.flatMap((section) => (section.length > 0 ? ['', ...section] : [])),
  ];
}
