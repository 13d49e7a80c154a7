// What `jest-mpatrol run` needs only once its command has ended.
import type { Project } from '../options/types';
import { buildReport } from '../reports/report';
import { showFailures, showRun } from '../reports/show-run';
import type { JudgedCommand } from '../supervisor/command/judge-command';
import { mergeProcesses } from '../supervisor/command/merge-processes';
import { concludeBaseline } from '../supervisor/conclude-baseline';
import { runLog, takeRunLog } from '../supervisor/run-log';

export { CommandJudge } from '../supervisor/command/judge-command';

const NO_NODE = 'The command started no Node process that could be checked.';

const log = (text: string): void => void process.stderr.write(`${text}\n`);

/** Returns whether anything fails. */
export async function conclude(
  project: Project,
  { finished, crashed, uncheckedFiles }: JudgedCommand,
): Promise<boolean> {
  await concludeBaseline(project, mergeProcesses(finished));
  const files = [...finished.map(({ record }) => record), ...crashed];
  if (files.length + uncheckedFiles.length + runLog.notices.size === 0) runLog.notices.add(NO_NODE);
  const report = buildReport({ rootDir: project.rootDir, files, uncheckedFiles, ...takeRunLog() });
  const hasFaults = showFailures(report, log);
  return (await showRun(report, () => [project.options], log)) !== undefined || hasFaults;
}
