import { Explanations } from '../messages/explain-once';
import { explainFailures } from '../messages/format-finding';
import { displayPath, indent, paragraphs, textOf } from '../messages/words';
import type { Options, ReportFormat } from '../options/types';
import type { FileRecord } from '../records/run';
import { allPlaces, fullName } from './places';
import type { Report } from './report';
import { withSources } from './sources';
import { formatFile, formatSummary } from './terminal/format-summary';
import { currentScreen, escapeCiCommands, wrap } from './terminal/screen';

const FOLDER_ADVICE = "Check that folder's permissions and free space, or set the option reportDir.";

/** The formats that the projects ask for, by folder. Each folder gets the report of the whole run. */
function requestedReports(projects: Options[]): Map<string, Set<ReportFormat>> {
  const folders = new Map<string, Set<ReportFormat>>();
  for (const { reports, reportDir } of projects) {
    if (reports.length > 0) folders.set(reportDir, new Set([...(folders.get(reportDir) ?? []), ...reports]));
  }
  return folders;
}

type Log = (text: string) => void;

function print(lines: string[], log: Log): void {
  log(escapeCiCommands(['', ...lines].join('\n')));
}

export function showFile(record: FileRecord, log: Log): void {
  print([...formatFile(record, currentScreen()), ''], log);
}

/** For a test runner that has shown none of them: the message of each failure, under its place. Returns whether there is one. */
export function showFailures(report: Report, log: Log): boolean {
  const { rootDir } = report;
  const failing = allPlaces(report).flatMap((place) => {
    const findings = place.test.findings.filter(({ verdict }) => verdict === 'fails');
    return findings.length > 0 ? { place, findings } : [];
  });
  const explanations = new Explanations();
  for (const { place, findings } of failing) {
    const where = { place: place.test.place, path: place.file.path, rootDir };
    const messages = explainFailures(findings, rootDir).map((each) =>
      indent(explanations.shorten(each, where).split('\n')),
    );
    print(paragraphs([currentScreen().paint.red.bold(`● ${fullName(place, rootDir)}`)], ...messages), log);
  }
  return failing.length > 0;
}

const couldNotWrite = (error: unknown): string => `jest-mpatrol could not write its reports: ${textOf(error)}`;

async function writeRequested(
  report: Report,
  readProjects: () => Options[],
): Promise<{ written: string[]; problems: string[] }> {
  const all = { written: [] as string[], problems: [] as string[] };
  try {
    for (const [folder, formats] of requestedReports(readProjects())) {
      const { writeReports } = await import('./write-reports.js');
      const { written, problems } = writeReports(withSources(report), formats, folder);
      all.written.push(...written);
      all.problems.push(...problems.map((problem) => `${problem}\n${FOLDER_ADVICE}`));
    }
  } catch (error) {
    all.problems.push(couldNotWrite(error));
  }
  return all;
}

/**
 * Writes the reports, prints the summary, and returns the first thing that fails the run. It does not throw, which would
 * keep a test runner from printing its own results.
 */
export async function showRun(report: Report, readProjects: () => Options[], log: Log): Promise<Error | undefined> {
  let firstError: Error | undefined;
  const fail = (message: string): void => {
    const [headline, ...rest] = message.split('\n');
    print([currentScreen().paint.red.bold(`● ${headline}`), ...rest], log);
    firstError ??= new Error(message);
  };
  report.failures.forEach(fail);
  const { written, problems } = await writeRequested(report, readProjects);
  const hasPage = written.some((path) => path.endsWith('.html'));
  print(formatSummary(report, currentScreen(), hasPage), log);
  try {
    if (process.env.GITHUB_ACTIONS === 'true') (await import('./formats/github.js')).publishToGitHub(report, log);
  } catch (error) {
    problems.push(couldNotWrite(error));
  }
  const paths = written.map((path) => displayPath(path, process.cwd()));
  if (paths.length > 0) print(wrap('  ', `Reports: ${paths.join(', ')}`, currentScreen()), log);
  problems.forEach(fail);
  log('');
  return firstError;
}
