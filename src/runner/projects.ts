import type { Options } from '../options/types';
import type { CheckedResult } from '../worker/protocol';
import { RunError } from './run-error';
import { addRunFailure, addRunNotice } from './run-notices';
import type { Task } from './task';

/** One task for each project: the tasks of a project share one object of options. */
function oneOfEach(tasks: Task[]): Task[] {
  return [...new Map(tasks.map((task) => [task.options, task])).values()];
}

function prepare(options: Options): void {
  if (options.suppressions.length > 0 || options.baseline !== undefined) {
    (module.require('../ledger/user-files') as typeof import('../ledger/user-files')).checkUserFiles(options);
  }
}

/** Stops the run, before any test, for a file of the user's that cannot be used. */
export function prepareProjects(tasks: Task[]): void {
  try {
    for (const { options } of oneOfEach(tasks)) prepare(options);
  } catch (error) {
    throw new RunError((error as Error).message);
  }
}

/** Writes each project's baseline, or compares the run with it. */
export async function concludeProjects(tasks: Task[], results: Map<Task, CheckedResult>): Promise<void> {
  for (const { options, test } of oneOfEach(tasks)) {
    if (options.baseline === undefined && !process.env.MPATROL_UPDATE) continue;
    const { concludeRun } = module.require('../ledger/conclude-run') as typeof import('../ledger/conclude-run');
    const own = [...results].flatMap(([task, result]) => (task.options === options ? result : []));
    const ranWhole = own.filter((result) => result.numPendingTests === 0 && !result.testExecError);
    const { notices, failures } = await concludeRun(
      own.flatMap(({ mpatrol }) => mpatrol ?? []),
      { options, rootDir: test.context.config.rootDir, ranWhole: ranWhole.map(({ testFilePath }) => testFilePath) },
    );
    notices.forEach(addRunNotice);
    failures.forEach(addRunFailure);
  }
}
