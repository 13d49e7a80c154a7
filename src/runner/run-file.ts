import type { Judgement, Outcome, Rerun } from '../worker/protocol';
import { namePlace, TOP_LEVEL } from '../worker/spots';
import { judgeDeath, startFailure } from './judge-death';
import { nameFiles, reportIdleDeath } from './late-failures';
import { RunError } from './run-error';
import { addRunFailure } from './run-notices';
import type { Slot } from './slot';
import type { Task } from './task';

/** Each crash costs a new process and a new run of the file, up to that point. */
const MOST_CRASHES = 20;

function fileFailure({ crashes }: Rerun, last: string[]): Outcome {
  const earlier = crashes.flatMap(({ spot, failures }) => failures.map((failure) => namePlace(spot.place, failure)));
  return { error: { message: [...last, ...earlier].join('\n\n'), stack: '' } };
}

/** Runs a file until one run of it lives to the end. Each run leaves out the places where earlier ones died. */
export async function runFile(slot: Slot, task: Task): Promise<Outcome> {
  const rerun: Rerun = { crashes: [], giveUp: false, settleEach: false };
  /** A crash in a finalizer, until a run that settles after each place has shown whose it is. */
  let unplaced: (Judgement & { suspects: Task[] }) | undefined;

  for (;;) {
    const attempt = await slot.attempt(task, rerun);
    if ('outcome' in attempt) {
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
      return fileFailure(
        rerun,
        judgement.failures.map((failure) => `After the file's last test:\n\n${failure}`),
      );
    }
    const { spot } = entry;
    const outOfRuns = rerun.crashes.length + 1 >= MOST_CRASHES;
    if (spot.id === TOP_LEVEL.id || rerun.giveUp || (outOfRuns && spot.place.kind !== 'test')) {
      return fileFailure(
        rerun,
        judgement.failures.map((failure) => namePlace(spot.place, failure)),
      );
    }
    rerun.crashes.push({ ...judgement, spot });
    rerun.giveUp = outOfRuns;
  }
}
