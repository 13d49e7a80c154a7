import { diagnose } from '../../messages/diagnose';
import { collectBugs, describePlaces, describeSite, needsAttention, type Bug } from '../bugs';
import { outcomeOf, overviewOf } from '../overview';
import { fullName } from '../places';
import type { Report } from '../report';
import { wrap, type Screen } from './screen';
import { formatTotalsTable } from './totals-table';

const MOST_BUGS = 10;

function formatBug(bug: Bug, rootDir: string, screen: Screen): string[] {
  const { paint } = screen;
  const fails = bug.finding.verdict === 'fails';
  const site = describeSite(bug, rootDir);
  return [
    ...wrap(fails ? '  ✕ ' : '  ! ', diagnose(bug.finding).headline, screen, fails ? paint.red : paint.yellow),
    ...(site ? wrap('    ', site, screen) : []),
    ...wrap('    ', `in ${describePlaces(bug, rootDir)}`, screen, paint.dim),
  ];
}

function formatBugs(bugs: Bug[], rootDir: string, screen: Screen): string[] {
  const rest = bugs.length - MOST_BUGS;
  return [
    ...bugs.slice(0, MOST_BUGS).flatMap((bug) => formatBug(bug, rootDir, screen)),
    ...(rest > 0 ? wrap('  … ', `and ${rest} more; the html report lists them all`, screen) : []),
  ];
}

/** What the reporter prints when a run ends. */
export function formatSummary(report: Report, screen: Screen): string[] {
  const { paint } = screen;
  const { rootDir } = report;
  const bugs = collectBugs(report);
  const overview = overviewOf(report, bugs);
  const { state, text } = outcomeOf(report, bugs);
  const colour = { faulty: paint.red, clean: paint.green, partial: paint.yellow, unchecked: paint.yellow }[state];
  const heaviest = overview.heaviest.map((place) => ({ name: fullName(place, rootDir), totals: place.test.totals }));
  const sections = [
    formatBugs(bugs.filter(needsAttention), rootDir, screen),
    heaviest.length > 0 ? formatTotalsTable('Heaviest tests', heaviest, screen) : [],
    overview.notices.flatMap((notice) => wrap('  ! ', notice, screen, paint.yellow)),
  ];
  return [
    ...wrap('', `Native memory: ${text}`, screen, colour.bold),
    ...overview.facts.flatMap((fact) => wrap('  ', fact, screen)),
    ...sections.flatMap((section) => (section.length > 0 ? ['', ...section] : [])),
  ];
}
