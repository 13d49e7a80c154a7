// When a file runs again, and how. All of it is pure: `FileRunner` starts the runs, and this says what follows from each.
import { relative } from 'node:path';
import { underPlace } from '../messages/places';
import { listSome } from '../messages/words';
import type { TestFile } from '../options/types';
import { TOP_LEVEL } from '../records/run';
import type { Judgement, PlaceJudgement, Repeated, RunPlan } from '../session/places';
import type { JournalEntry } from './journal';

/** Each crash costs a new process and a new run of the file, up to that point. */
const MOST_CRASHES = 20;
const MOST_NAMED = 5;

interface Finished<Outcome> {
  outcome: Outcome;
  hasUnplacedMisuse: boolean;
}

interface Crashed {
  crash: Judgement;
  /** Where the worker was, if it could tell. */
  entry: JournalEntry | undefined;
  inFinalizer: boolean;
  /** All that the worker had run, and last this file. */
  files: TestFile[];
}

/** One run of a file. */
export type Attempt<Outcome> = Finished<Outcome> | Crashed;

/** How the next run is to go, and what the earlier ones have left open. */
export interface Reruns<Outcome> {
  plan: RunPlan;
  /** A crash in a finalizer, until a run that settles after each place has shown whose it is. */
  unplacedCrash?: Crashed;
  /** The run in which a finalizer's misuse fell on a bystander. It stands if the misuse does not come again. */
  unsettled?: Outcome;
}

export type Decision<Outcome> =
  | { action: 'rerun'; reruns: Reruns<Outcome> }
  | { action: 'report'; outcome: Outcome; runFailures: string[] }
  /** No run of the file can live to its end. */
  | { action: 'fail'; message: string; crashes: PlaceJudgement[] };

/** The latest files of a worker, last first. */
export function nameFiles(files: TestFile[]): string {
  const names = files.toReversed().map(({ path, project }) => relative(project.rootDir, path));
  return listSome(names, MOST_NAMED);
}

export function mustRunAgain({ hasUnplacedMisuse }: Finished<unknown>, { settleEach }: RunPlan): boolean {
  return hasUnplacedMisuse && !settleEach;
}

/** Why a worker that was given a file, after `earlier` others, has ended with no answer. */
export function explainSilence(
  { killed, entry }: { killed: boolean; entry: JournalEntry | undefined },
  earlier: number,
): 'interrupted' | 'neverStarted' | 'diedIdle' | 'crashed' {
  if (killed) return 'interrupted';
  if (entry?.phase === 'idle') return earlier > 0 ? 'diedIdle' : 'neverStarted';
  return entry?.phase === 'starting' ? 'neverStarted' : 'crashed';
}

function afterFinish<Outcome>(reruns: Reruns<Outcome>, attempt: Finished<Outcome>): Decision<Outcome> {
  const { plan, unplacedCrash, unsettled } = reruns;
  const { outcome, hasUnplacedMisuse } = attempt;
  if (mustRunAgain(attempt, plan)) {
    return { action: 'rerun', reruns: { plan: { ...plan, settleEach: true }, unsettled: outcome } };
  }
  const runFailures = (unplacedCrash?.crash.failures ?? []).map(
    (failure) =>
      `Found as finalizers ran, in the worker that ran ${nameFiles(unplacedCrash?.files ?? [])}:\n\n${failure}`,
  );
  return { action: 'report', outcome: hasUnplacedMisuse ? outcome : (unsettled ?? outcome), runFailures };
}

function failFile({ skip }: RunPlan, last: PlaceJudgement, introduce: (failure: string) => string): Decision<never> {
  const earlier = skip.flatMap(({ place, failures }) => failures.map((failure) => underPlace(place, failure)));
  const message = [...last.failures.map(introduce), ...earlier].join('\n\n');
  return { action: 'fail', message, crashes: [...skip, last] };
}

function afterCrash<Outcome>(reruns: Reruns<Outcome>, attempt: Crashed): Decision<Outcome> {
  const { plan, unplacedCrash } = reruns;
  const { crash, entry } = attempt;
  const inFinalizer = attempt.inFinalizer || entry?.phase === 'settling';
  if (inFinalizer && !plan.settleEach) {
    return { action: 'rerun', reruns: { plan: { ...plan, settleEach: true }, unplacedCrash: attempt } };
  }
  if (entry?.phase !== 'running') {
    return failFile(plan, { ...crash, place: TOP_LEVEL }, (failure) => `After the file's last test:\n\n${failure}`);
  }

  const { place, placeId } = entry;
  const giveUp = plan.skip.length + 1 >= MOST_CRASHES;
  if (place.kind === 'topLevel' || plan.giveUp || (giveUp && place.kind !== 'test')) {
    return failFile(plan, { ...crash, place }, (failure) => underPlace(place, failure));
  }
  // The same cause in the run that settles is the same crash, now at its place.
  const isPlaced = inFinalizer || crash.findings[0]?.fingerprint === unplacedCrash?.crash.findings[0]?.fingerprint;
  return {
    action: 'rerun',
    reruns: {
      ...reruns,
      plan: { ...plan, skip: [...plan.skip, { ...crash, place, placeId }], giveUp },
      unplacedCrash: isPlaced ? undefined : unplacedCrash,
    },
  };
}

/** A file runs until one run of it lives to the end. Each run leaves out the places where earlier ones died. */
export function decide<Outcome>(reruns: Reruns<Outcome>, attempt: Attempt<Outcome>): Decision<Outcome> {
  return 'outcome' in attempt ? afterFinish(reruns, attempt) : afterCrash(reruns, attempt);
}

/** How a run for further runs has ended. */
export interface RepeatAttempt {
  /** The tests that it has answered for. */
  answered: Repeated[];
  /** Set where the worker died or hung. `how` is a part of a sentence. */
  death?: { entry: JournalEntry | undefined; how: string };
}

/**
 * A file runs for further runs until each test has its answer. One that dies as it is repeated gets that for an answer.
 * A death before that may come from the repetition of an earlier test, so it counts only where there was none.
 */
export function decideRepeat(plan: RunPlan, { answered, death }: RepeatAttempt): { plan: RunPlan; ended: Repeated[] } {
  const waiting = plan.repeat ?? [];
  const stop = (placeId: string, runs: number, how: string): Repeated => {
    return { placeId, runs, findings: [], failures: [], stop: how };
  };
  const without = (ended: Repeated[], skip = plan.skip): ReturnType<typeof decideRepeat> => {
    const gone = new Set(ended.map(({ placeId }) => placeId));
    return { plan: { ...plan, skip, repeat: waiting.filter(({ placeId }) => !gone.has(placeId)) }, ended };
  };

  const entry = death?.entry?.phase === 'running' ? death.entry : undefined;
  const isUnanswered = answered.every(({ placeId }) => placeId !== entry?.placeId);
  if (death && entry?.further && entry.further.run > 1 && isUnanswered) {
    return without([...answered, stop(entry.placeId, entry.further.run, death.how)]);
  }
  if (answered.length > 0) return without(answered);
  if (death && entry?.place.kind === 'test') {
    const { place, placeId, further } = entry;
    const skip = [...plan.skip, { place, placeId, findings: [], failures: [] }];
    return without(further ? [stop(placeId, 1, death.how)] : [], skip);
  }
  const how = `was not reached, since the file ${death?.how ?? 'did not get so far'} when it ran again`;
  return without(waiting.map(({ placeId }) => stop(placeId, 1, how)));
}
