import type { FileRecord } from '../records/run';
import { recordOfCrash } from '../worker/crashed-places';
import type { Crash, Judgement, Outcome, Rerun } from '../worker/protocol';
import { namePlace, TOP_LEVEL } from '../worker/spots';
import { judgeDeath, startFailure } from './judge-death';
import { nameFiles, reportIdleDeath } from './late-failures';
import { RunError } from './run-error';
import { addRunFailure } from './run-notices';
import type { Slot } from './slot';
import type { Task } from './task';

/** Each crash costs a new process and a new run of the file, up to that point. */
const MOST_CRASHES = 20;

/** `last` holds the messages of the crash that ended the file's last run. */
function fileFailure({ test }: Task, { crashes }: Rerun, last: Crash): Outcome {
  const earlier = crashes.flatMap(({ spot, failures }) => failures.map((failure) => namePlace(spot.place, failure)));
  const project = test.context.config.displayName?.name;
  const mpatrol: FileRecord = {
    path: test.path,
    ...(project !== undefined && { project }),
    tests: [...crashes, last].map(recordOfCrash),
    stacks: [],
    addons: [],
    suppressions: [],
    notices: [],
  };
  return { error: { message: [...last.failures, ...earlier].join('\n\n'), stack: '', mpatrol } };
}

/** Runs a file until one run of it lives to the end. Each run leaves out the places where earlier ones died. */
export async function runFile(slot: Slot, task: Task): Promise<Outcome> {
  const rerun: Rerun = { crashes: [], giveUp: false, settleEach: false };
  /** A crash in a finalizer, until a run that settles after each place has shown whose it is. */
  let unplaced: (Judgement & { suspects: Task[] }) | undefined;
  /** The run in which a finalizer's misuse fell on a bystander. It stands if the misuse does not come again. */
  let stray: Outcome | undefined;

  for (;;) {
    const attempt = await slot.attempt(task, rerun);
    if ('outcome' in attempt) {
      if (attempt.hasStrayMisuse && !rerun.settleEach) {
        rerun.settleEach = true;
        stray = attempt.outcome;
        continue;
      }
      if (stray && !attempt.hasStrayMisuse) return stray;
      for (const failure of unplaced?.failures ?? []) {
        addRunFailure(
          `Found as finalizers ran, in the worker that ran ${nameFiles(unplaced?.suspects ?? [])}:\n\n${failure}`,
        );
      }
      return attempt.outcome;
    }

    const { death, earlier } = attempt;
    const { entry } = death;
    if (death.killed) throw new RunError('The run was interrupted.');
    if (entry?.phase === 'starting' || (entry?.phase === 'idle' && earlier.length === 0)) throw startFailure(death);
    if (entry?.phase === 'idle') {
      await reportIdleDeath(death, earlier);
      continue;
    }

    const judgement = await judgeDeath(death, task);
    const inFinalizer = entry?.phase === 'settling' || death.crash?.inFinalizer;
    if (inFinalizer && !rerun.settleEach) {
      rerun.settleEach = true;
      unplaced = { ...judgement, suspects: [...earlier, task] };
      continue;
    }
    // The same cause in the run that settles is the same crash, now at its place.
    if (inFinalizer || judgement.findings[0]?.fingerprint === unplaced?.findings[0]?.fingerprint) unplaced = undefined;

    if (entry?.phase !== 'running') {
      const failures = judgement.failures.map((failure) => `After the file's last test:\n\n${failure}`);
      return fileFailure(task, rerun, { ...judgement, failures, spot: TOP_LEVEL });
    }
    const { spot } = entry;
    const outOfRuns = rerun.crashes.length + 1 >= MOST_CRASHES;
    if (spot.id === TOP_LEVEL.id || rerun.giveUp || (outOfRuns && spot.place.kind !== 'test')) {
      const failures = judgement.failures.map((failure) => namePlace(spot.place, failure));
      return fileFailure(task, rerun, { ...judgement, failures, spot });
    }
    rerun.crashes.push({ ...judgement, spot });
    rerun.giveUp = outOfRuns;
  }
}
