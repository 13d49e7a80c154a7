import createDebug from 'debug';
import {
  BaseReporter,
  type AggregatedResult,
  type Config,
  type Test,
  type TestContext,
  type TestResult,
} from '@jest/reporters';
import { displayPath } from './messages/words';
import { readOptions } from './options/read-options';
import type { ReportFormat } from './options/types';
import type { FileRecord } from './records/run';
import { buildReport, readExcerpts, type Report } from './reports/report';
import { formatSummary } from './reports/terminal/format-summary';
import { currentScreen, escapeCiCommands, wrap } from './reports/terminal/screen';
import { formatFile } from './reports/terminal/totals-table';
import { noteIfUnchecked, takeRunNotices } from './runner/run-notices';
import type { CheckedError, CheckedResult } from './worker/protocol';

const debug = createDebug('jest-mpatrol:reporter');

function recordOf(result: CheckedResult): FileRecord | undefined {
  return result.mpatrol ?? (result.testExecError as CheckedError | undefined)?.mpatrol;
}

function ranTests({ numPassingTests, numFailingTests }: TestResult): boolean {
  return numPassingTests + numFailingTests > 0;
}

/** The formats that the projects ask for, by folder. Each folder gets the report of the whole run. */
function requestedReports(contexts: Set<TestContext>): Map<string, Set<ReportFormat>> {
  const folders = new Map<string, Set<ReportFormat>>();
  for (const { config } of contexts) {
    const { reports, reportDir } = readOptions(config);
    if (reports.length > 0) folders.set(reportDir, new Set([...(folders.get(reportDir) ?? []), ...reports]));
  }
  return folders;
}

/** Runs beside Jest's own reporter. It shows verdicts that are already made, so tests fail the same without it. */
class MpatrolReporter extends BaseReporter {
  readonly #globalConfig: Config.GlobalConfig;
  #error: Error | undefined;

  constructor(globalConfig: Config.GlobalConfig) {
    super();
    this.#globalConfig = globalConfig;
  }

  // The base class wipes the terminal's last lines here, which Jest's own reporter has done already.
  override onRunStart(): void {
    this.#error = undefined;
  }

  override onTestResult(test?: Test, result?: TestResult): void {
    if (test) noteIfUnchecked(test.context.config);
    const record = result && recordOf(result);
    debug(
      '%s: %s',
      result?.testFilePath,
      record ? `checked, with addons ${JSON.stringify(record.addons)}` : 'no record',
    );
    if (record && this.#globalConfig.verbose) this.#print(['', ...formatFile(record, currentScreen()), '']);
  }

  override async onRunComplete(contexts = new Set<TestContext>(), results?: AggregatedResult): Promise<void> {
    const testResults = results?.testResults ?? [];
    const report = buildReport({
      rootDir: this.#globalConfig.rootDir,
      files: testResults.flatMap((result) => recordOf(result) ?? []),
      uncheckedFiles: testResults
        .filter((result) => !recordOf(result) && ranTests(result))
        .map((result) => result.testFilePath),
      ...takeRunNotices(),
    });
    if (testResults.length === 0 && report.failures.length === 0) return;

    report.failures.forEach((failure) => this.#fail(failure));
    this.#print(['', ...formatSummary(report, currentScreen())]);
    try {
      await this.#publish(report, contexts);
    } catch (error) {
      // To throw would keep Jest from printing its own results.
      this.#fail(`jest-mpatrol could not write its reports: ${(error as Error).message}`);
    }
    this.log('');
  }

  override getLastError(): Error | undefined {
    return this.#error;
  }

  async #publish(report: Report, contexts: Set<TestContext>): Promise<void> {
    if (process.env.GITHUB_ACTIONS === 'true') {
      const { publishToGitHub } = await import('./reports/formats/github.js');
      publishToGitHub(report, (line) => this.log(line));
    }
    for (const [folder, formats] of requestedReports(contexts)) {
      const { writeReports } = await import('./reports/write-reports.js');
      const { written, problems } = writeReports({ ...report, excerpts: readExcerpts(report.files) }, formats, folder);
      const paths = written.map((path) => displayPath(path, process.cwd()));
      if (paths.length > 0) this.#print(['', ...wrap('  ', `Reports: ${paths.join(', ')}`, currentScreen())]);
      problems.forEach((problem) =>
        this.#fail(`${problem}\nCheck that folder's permissions and free space, or set the option reportDir.`),
      );
    }
  }

  #print(lines: string[]): void {
    this.log(escapeCiCommands(lines.join('\n')));
  }

  #fail(message: string): void {
    const [headline, ...rest] = message.split('\n');
    this.#print(['', currentScreen().paint.red.bold(`● ${headline}`), ...rest]);
    this.#error ??= new Error(message);
  }
}

export = MpatrolReporter;
