import createDebug from 'debug';
import { basename } from 'node:path';
import { readOptions } from '../../options/read-options';
import type { Options } from '../../options/types';
import type { FileRecord } from '../../records/run';
import { buildReport } from '../../reports/report';
import { runLog, takeRunLog } from '../../supervisor/run-log';
import { RUNNER } from './paths';

const debug = createDebug('jest-mpatrol:reporter');

const showing = (): typeof import('../../reports/show-run') => module.require('../../reports/show-run');

// What is read of Jest's types. Its own cannot be named here: under pnpm or Yarn, a user's compiler would not find them.
interface GlobalConfig {
  rootDir: string;
  verbose?: boolean;
}

interface TestContext {
  config: { rootDir: string; runner: string; displayName?: { name: string }; globals?: Record<string, unknown> };
}

interface TestResult {
  testFilePath: string;
  numPassingTests: number;
  numFailingTests: number;
  mpatrol?: FileRecord;
  testExecError?: { message: string; mpatrol?: FileRecord };
}

const recordOf = (result: TestResult): FileRecord | undefined => result.mpatrol ?? result.testExecError?.mpatrol;

/** Jest shows a runner only its own projects, so it takes the reporter to see the others. */
function noteIfUnchecked({ config: { runner, displayName, rootDir } }: TestContext): void {
  if (runner === RUNNER) return;
  const name = displayName?.name ?? basename(rootDir);
  runLog.notices.add(`The project "${name}" ran unchecked: it needs the preset, or withMpatrol, in its own config.`);
}

/** Runs beside Jest's own reporter. It shows verdicts that are already made, so tests fail the same without it. */
class MpatrolReporter {
  readonly #globalConfig: GlobalConfig;
  #error: Error | undefined;

  constructor(globalConfig: GlobalConfig) {
    this.#globalConfig = globalConfig;
  }

  log(message: string): void {
    process.stderr.write(`${message}\n`);
  }

  onRunStart(..._unread: unknown[]): void {
    this.#error = undefined;
  }

  /** This process has time to spare once a worker has its file. */
  onTestStart(..._unread: unknown[]): void {
    setImmediate(showing).unref();
  }

  // A subclass may call it, as it would on any of Jest's reporters.
  onTestCaseResult(..._unread: unknown[]): void {}

  onTestResult(test?: { context: TestContext }, result?: TestResult, ..._unread: unknown[]): void {
    if (test) noteIfUnchecked(test.context);
    const record = result && recordOf(result);
    debug(
      '%s: %s',
      result?.testFilePath,
      record ? `checked, with addons ${JSON.stringify(record.addons)}` : 'no record',
    );
    if (record && this.#globalConfig.verbose) showing().showFile(record, (text) => this.log(text));
  }

  async onRunComplete(contexts = new Set<TestContext>(), results?: { testResults: TestResult[] }): Promise<void> {
    const testResults = results?.testResults ?? [];
    const report = buildReport({
      rootDir: this.#globalConfig.rootDir,
      files: testResults.flatMap((result) => recordOf(result) ?? []),
      uncheckedFiles: testResults
        .filter((result) => !recordOf(result) && result.numPassingTests + result.numFailingTests > 0)
        .map((result) => result.testFilePath),
      ...takeRunLog(),
    });
    if (testResults.length === 0 && report.failures.length === 0) return;
    const readProjects = (): Options[] => [...contexts].map(({ config }) => readOptions(config));
    this.#error = await showing().showRun(report, readProjects, (text) => this.log(text));
  }

  getLastError(): Error | undefined {
    return this.#error;
  }
}

export = MpatrolReporter;
