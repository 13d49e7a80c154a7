import { displayPath } from '../messages/words';
import type { Options, ReportFormat } from '../options/types';
import type { FileRecord } from '../records/run';
import { buildReport, readExcerpts, type Report } from './report';
import { formatSummary } from './terminal/format-summary';
import { currentScreen, escapeCiCommands, wrap } from './terminal/screen';
import { formatFile } from './terminal/totals-table';

/** The formats that the projects ask for, by folder. Each folder gets the report of the whole run. */
function requestedReports(projects: Options[]): Map<string, Set<ReportFormat>> {
  const folders = new Map<string, Set<ReportFormat>>();
  for (const { reports, reportDir } of projects) {
    if (reports.length > 0) folders.set(reportDir, new Set([...(folders.get(reportDir) ?? []), ...reports]));
  }
  return folders;
}

/** Shows a run in the terminal, and writes its reports. */
export class RunPresenter {
  constructor(private readonly log: (text: string) => void) {}

  showFile(record: FileRecord): void {
    this.#print(['', ...formatFile(record, currentScreen()), '']);
  }

  /** Returns what fails the run. It does not throw, which would keep a test runner from printing its own results. */
  async showRun(run: Parameters<typeof buildReport>[0], readProjects: () => Options[]): Promise<string[]> {
    const report = buildReport(run);
    const failures: string[] = [];
    const fail = (message: string): void => {
      const [headline, ...rest] = message.split('\n');
      this.#print(['', currentScreen().paint.red.bold(`● ${headline}`), ...rest]);
      failures.push(message);
    };
    report.failures.forEach(fail);
    this.#print(['', ...formatSummary(report, currentScreen())]);
    try {
      await this.#publish(report, readProjects, fail);
    } catch (error) {
      fail(`jest-mpatrol could not write its reports: ${(error as Error).message}`);
    }
    this.log('');
    return failures;
  }

  async #publish(report: Report, readProjects: () => Options[], fail: (message: string) => void): Promise<void> {
    if (process.env.GITHUB_ACTIONS === 'true') (await import('./formats/github.js')).publishToGitHub(report, this.log);
    for (const [folder, formats] of requestedReports(readProjects())) {
      const { writeReports } = await import('./write-reports.js');
      const { written, problems } = writeReports({ ...report, excerpts: readExcerpts(report.files) }, formats, folder);
      const paths = written.map((path) => displayPath(path, process.cwd()));
      if (paths.length > 0) this.#print(['', ...wrap('  ', `Reports: ${paths.join(', ')}`, currentScreen())]);
      for (const problem of problems) {
        fail(`${problem}\nCheck that folder's permissions and free space, or set the option reportDir.`);
      }
    }
  }

  #print(lines: string[]): void {
    this.log(escapeCiCommands(lines.join('\n')));
  }
}
