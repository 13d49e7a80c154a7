import type { Config } from '@jest/types';
import path from 'node:path';
import type { StopReply } from '../worker/protocol';
import { judgeDeath } from './judge-death';
import { addRunFailure, addRunNotice } from './run-notices';
import type { Task } from './task';
import type { Death } from './worker-process';

const MOST_NAMED = 5;

const FORCED_EXIT =
  'A worker process has failed to exit gracefully and has been force exited, because a test left something running. ' +
  'Run with --detectOpenHandles to find it.\n';

/** The latest files of a worker, last first. */
export function nameFiles(tasks: Task[]): string {
  const names = tasks.toReversed().map(({ test }) => path.relative(test.context.config.rootDir, test.path));
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** Fails the run for a worker that died while no file of its was under way. */
export async function reportIdleDeath(death: Death, done: Task[]): Promise<void> {
  const last = done.at(-1);
  if (!last) return;
  const { failures } = await judgeDeath(death, last);
  for (const failure of failures) addRunFailure(`Found in a worker after it had run ${nameFiles(done)}:\n\n${failure}`);
}

interface Exit {
  death: Death;
  /** It had to be killed. */
  stuck: boolean;
  done: Task[];
  files: StopReply['files'];
  inBand: boolean;
}

/** The last finalizers run when no JavaScript can, so their misuse comes in the crash file. */
async function reportLastMisuse({ death, done, files }: Exit): Promise<void> {
  const { crash } = death;
  if (!crash || crash.misuse.length === 0) return;
  const makers = crash.misuse.map(({ block }) => files.findLast(({ start }) => start < (block?.mark ?? 0))?.path);
  for (const maker of new Set(makers)) {
    const suspects = done.filter(({ test }) => maker === undefined || test.path === maker);
    const misuse = crash.misuse.filter((_, index) => makers[index] === maker);
    const { failures } = await judgeDeath({ ...death, crash: { ...crash, misuse } }, suspects.at(-1) as Task);
    // The first is for the exit itself, which was wanted.
    for (const failure of failures.slice(1)) {
      addRunFailure(`Found as the worker that ran ${nameFiles(suspects)} exited:\n\n${failure}`);
    }
  }
}

/** Judges the end of a worker that was asked to stop. */
export async function reportExit(exit: Exit, { detectOpenHandles, forceExit }: Config.GlobalConfig): Promise<void> {
  const { death, stuck, done, inBand } = exit;
  const { entry, exitCode } = death;
  if (stuck) addRunNotice(`The worker that ran ${nameFiles(done)} hung as it exited, so its exit went unchecked.`);
  if (death.killed) return;
  if (entry?.phase !== 'exiting' || entry.exitCode !== exitCode) return reportIdleDeath(death, done);

  await reportLastMisuse(exit);
  if (entry.forced && !detectOpenHandles && !forceExit) process.stderr.write(FORCED_EXIT);
  // Jest sets the exit code for a log after the tests are done. That counts where it runs them in its own process.
  if (inBand && exitCode) process.exitCode = exitCode;
}
