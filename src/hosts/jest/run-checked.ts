import type { Test, TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestRunnerContext, TestWatcher } from 'jest-runner';
import { AsyncResource } from 'node:async_hooks';
import type { Explanations } from '../../messages/explain-once';
import type { TestFile } from '../../options/types';
import type { FileRecord } from '../../records/run';
import type { FileOutcome } from '../../supervisor/protocol';
import { runFiles } from '../../supervisor/run-files';
import type { JestResult } from './circus-file';
import type { OpenHandle } from './open-handles';
import { workerProgram } from './paths';
import type { ProjectSetup } from './worker';

/** How long a worker may take to run out of work, where Jest has no option for it. */
const GRACE_MS = 500;

const FORCED_EXIT =
  'A worker process has failed to exit gracefully and has been force exited, because a test left something running. ' +
  'Run with --detectOpenHandles to find it.\n';

export interface JestFile extends TestFile {
  test: Test;
}

/** All that Jest has told the runner about one run. */
export interface JestRun {
  files: JestFile[];
  globalConfig: Config.GlobalConfig;
  context: TestRunnerContext;
  watcher: TestWatcher;
  serial: boolean;
  /** The entry of the user's `@jest/core`. */
  jestCore: string;
  /** Made for the first file that has a failure. */
  explanations?: Explanations;
  /** Tells Jest's scheduler, and waits for it. */
  emit<Name extends keyof TestEvents>(name: Name, data: TestEvents[Name]): Promise<void>;
}

function shortenRepeats(run: JestRun, { context }: Test, outcome: FileOutcome<JestResult>): void {
  const { record } = outcome;
  if (!record?.tests.some(({ findings }) => findings.some(({ verdict }) => verdict === 'fails'))) return;
  const { Explanations } = module.require(
    '../../messages/explain-once',
  ) as typeof import('../../messages/explain-once');
  const repeats = module.require('./shorten-repeats') as typeof import('./shorten-repeats');
  const given = 'error' in outcome ? { testResults: [], testExecError: outcome.error } : outcome.result;
  repeats.shortenRepeats(given, record, context.config.rootDir, (run.explanations ??= new Explanations()));
}

/** A leak shows only when its file ends, so reporters hear of no test until then. */
async function announce(run: JestRun, test: Test, outcome: FileOutcome<JestResult>): Promise<void> {
  const { emit } = run;
  shortenRepeats(run, test, outcome);
  // Our reporter finds the record on the results or, where there are none, on the error.
  const recorded = { mpatrol: outcome.record };
  if ('error' in outcome) return emit('test-file-failure', [test, { ...outcome.error, ...recorded }]);
  const { result } = outcome;
  delete result.declared;
  for (const each of result.testResults) {
    const { ancestorTitles, fullName, title, status, startAt: startedAt } = each;
    if (status === 'pending') continue;
    if (status !== 'todo') {
      await emit('test-case-start', [test.path, { ancestorTitles, fullName, title, startedAt, mode: undefined }]);
    }
    await emit('test-case-result', [test.path, { ...each, startedAt }]);
  }
  return emit('test-file-success', [test, { ...result, ...recorded }]);
}

/**
 * `--detectOpenHandles` lists the async resources of Jest's main process that were made under a test and never
 * destroyed. Making one for each that a worker left open, under that one's stack, lets Jest sift and print them.
 */
function mirrorHandles(handles: OpenHandle[]): void {
  const { prepareStackTrace } = Error;
  try {
    for (const { type, stack } of handles) {
      Error.prepareStackTrace = () => stack;
      new AsyncResource(type, { requireManualDestroy: true });
    }
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
  }
}

function setupOf({ globalConfig, context, serial }: JestRun, { config, moduleMap }: Test['context']): ProjectSetup {
  const { changedFiles, sourcesRelatedToTestsInChangedFiles: related } = context;
  return {
    config,
    moduleMap: moduleMap.toJSON(),
    globalConfig,
    context: {
      changedFiles: changedFiles && [...changedFiles],
      sourcesRelatedToTestsInChangedFiles: related && [...related],
    },
    argv: serial ? process.argv : undefined,
  };
}

/** Has the supervisor run the files. */
export async function runChecked(run: JestRun): Promise<FileRecord[]> {
  const { globalConfig, watcher, serial, emit } = run;
  const { forceExit, detectOpenHandles } = globalConfig;
  const openHandles: OpenHandle[] = [];
  const records = await runFiles<JestFile, JestResult>(run.files, {
    name: 'Jest',
    program: workerProgram(run.jestCore),
    mostWorkers: serial ? 1 : globalConfig.maxWorkers,
    graceMs: forceExit ? 0 : ((globalConfig.workerGracefulExitTimeout as number | undefined) ?? GRACE_MS),
    heapLimit: globalConfig.workerIdleMemoryLimit ?? Infinity,
    projectSetup: ({ test }) => setupOf(run, test.context),
    addFailures({ test }, result, failing) {
      const { addFailures } = module.require('./add-failures') as typeof import('./add-failures');
      return addFailures(run, test, result, failing);
    },
    isInterrupted: () => watcher.isInterrupted(),
    onInterrupt: (listener) => void watcher.on('change', ({ interrupted }) => void (interrupted && listener())),
    onFileStart: ({ test }) => emit('test-file-start', [test]),
    onFileEnd: ({ test }, outcome) => announce(run, test, outcome),
    onWorkerStop: (handles: OpenHandle[]) => void openHandles.push(...handles),
    onWorkerExit({ forced, exitCode }) {
      if (forced && !detectOpenHandles && !forceExit) process.stderr.write(FORCED_EXIT);
      // Jest sets the exit code for a log after the tests are done. That counts where it runs them in its own process.
      if (serial && exitCode) process.exitCode = exitCode;
    },
  });
  if (openHandles.length > 0) mirrorHandles(openHandles);
  return records;
}
