import { appendFileSync } from 'node:fs';
import { diagnose, RULE_TITLES, ruleOf } from '../../messages/diagnose';
import { clip, oneLine } from '../../messages/words';
import { collectBugs, describePlaces, describeSite, needsAttention } from '../bugs';
import { formatTotals, noticesOf, outcomeOf, overviewOf, TOTALS_COLUMNS } from '../overview';
import { fullName } from '../places';
import { explainInRepo, locateInRepo } from '../repo-location';
import type { Report } from '../report';
import { escapeCiCommands } from '../terminal/screen';

/** With the length of a cell, this keeps a job summary below GitHub's limit of 1 MiB. */
const MOST_ITEMS = 50;
const LONGEST_CELL = 500;

function command(level: string, properties: Record<string, string | number | undefined>, message: string): string {
  const listed = Object.entries(properties)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`);
  return oneLine(`::${level} ${listed.join(',')}::${message.replace(/[%\r\n]/g, encodeURIComponent)}`);
}

/** Workflow commands, one a line, that GitHub Actions turns into annotations. */
export function renderAnnotations(report: Report): string[] {
  const bugs = collectBugs(report).filter(needsAttention).slice(0, MOST_ITEMS);
  const unchecked = report.uncheckedFiles.length > 0 ? noticesOf(report) : [];
  return [
    ...bugs.map((bug) => {
      const { path, line } = locateInRepo(bug, report);
      const properties = { file: path, line, title: RULE_TITLES[ruleOf(bug.finding)] };
      return command(bug.finding.verdict === 'fails' ? 'error' : 'warning', properties, explainInRepo(bug, report));
    }),
    ...report.failures.map((failure) => command('error', { title: 'Native memory fault outside any test' }, failure)),
    ...(unchecked.length > 0 ? [command('warning', { title: 'Native memory not checked' }, unchecked.join('\n'))] : []),
  ];
}

/** Punctuation that means something to Markdown or to HTML. An underscore inside a word does not. */
const MARKUP = /[\\`*[\]<>&|~$!#@]|:(?=\/\/)|(?<![a-z\d])_|_(?![a-z\d])/gi;

function escape(text: string): string {
  return oneLine(clip(text, LONGEST_CELL)).replace(MARKUP, (mark) => `&#${mark.charCodeAt(0)};`);
}

function table(headings: string[], alignment: string[], rows: (string | number)[][]): string {
  if (rows.length === 0) return '';
  const cells = rows.map((row) => row.map((cell) => escape(String(cell))));
  return [headings, alignment, ...cells].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

/** The Markdown of a job summary. */
export function renderJobSummary(report: Report): string {
  const { rootDir } = report;
  const bugs = collectBugs(report);
  const listed = bugs.filter(needsAttention);
  const overview = overviewOf(report, bugs);
  const { text } = outcomeOf(report, bugs);
  const blocks = [
    `### Native memory: ${text}`,
    overview.facts.map((fact) => `- ${escape(fact)}`).join('\n'),
    ...[...report.failures, ...overview.notices].slice(0, MOST_ITEMS).map((notice) => `> ⚠ ${escape(notice)}`),
    table(
      ['Finding', 'Where', 'Test'],
      ['---', '---', '---'],
      listed
        .slice(0, MOST_ITEMS)
        .map((bug) => [diagnose(bug.finding).headline, describeSite(bug, rootDir) ?? '', describePlaces(bug, rootDir)]),
    ),
    listed.length > MOST_ITEMS && `And ${listed.length - MOST_ITEMS} more.`,
    table(
      ['Heaviest tests', ...TOTALS_COLUMNS.map(([heading]) => heading)],
      ['---', ...TOTALS_COLUMNS.map(() => '--:')],
      overview.heaviest.map((place) => [fullName(place, rootDir), ...formatTotals(place.test.totals)]),
    ),
  ];
  return `\n${blocks.filter(Boolean).join('\n\n')}\n`;
}

/** Prints the annotations and adds to the job summary. A summary that cannot be written fails nothing. */
export function publishToGitHub(report: Report, print: (line: string) => void): void {
  renderAnnotations(report).forEach((line) => print(line));
  const summaryFile = process.env.GITHUB_STEP_SUMMARY;
  if (!summaryFile) return;
  try {
    appendFileSync(summaryFile, renderJobSummary(report));
  } catch (error) {
    print(escapeCiCommands(`jest-mpatrol could not write the job summary: ${(error as Error).message}`));
  }
}
