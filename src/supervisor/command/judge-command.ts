// From the logs of a command that has ended to the records of the run. Test runners are started again where that takes it.
import { displayPath, oneLine } from '../../messages/words';
import type { TestFile } from '../../options/types';
import { TOP_LEVEL, type FileRecord, type TestRecord } from '../../records/run';
import { recordCrashes } from '../../session/file-record';
import { addWrite } from '../../session/pinpoint';
import { FIRST_RUN, type RunPlan } from '../../session/places';
import { entriesOf } from '../add-findings';
import type { FinishedFile } from '../conclude-baseline';
import type { KnownWrites } from '../find-writes';
import { pinpoint, runDeeper } from '../further-runs';
import { decide, type Attempt, type Decision, type Reruns } from '../reruns';
import { say, watchRun, type Listeners, type RanFile } from '../run-again';
import { RunError, runLog } from '../run-log';
import { judgeCrash } from '../worker-faults';
import type { Exit } from '../worker-process';
import { describeUnjudged, judgeEnd, judgeWholeProcess, listNotices } from './judge-process';
import type { SessionResult } from './process-log';
import { readProcesses, type LoggedProcess, type LoggedSession } from './read-processes';
import { Relaunched } from './relaunch';
import type { RunSettings } from './run-folder';
import { splitByFile } from './split-by-file';

/** Where a first run has died, how long it would have taken is not known. */
const UNKNOWN_TOOK_MS = 60_000;

export interface JudgedCommand {
  finished: FinishedFile[];
  /** Those whose every run has died. No baseline learns anything from them. */
  crashed: FileRecord[];
  uncheckedFiles: string[];
}

function addAll(set: Set<string>, sentences: string[]): void {
  for (const sentence of sentences) set.add(sentence);
}

function hasNativeCode({ tests, addons }: FileRecord): boolean {
  return addons.length > 0 || tests.some(({ touchedNative, findings }) => touchedNative || findings.length > 0);
}

const toAttempt = (outcome: SessionResult): Attempt<SessionResult> => ({
  outcome,
  hasUnplacedMisuse: outcome.hasUnplacedMisuse,
});

function toCrash(exit: Exit, file: TestFile): Attempt<never> {
  const { findings, failures } = judgeCrash(exit, file.project);
  return {
    crash: { findings, failures },
    entry: exit.entry,
    inFinalizer: exit.crash?.inFinalizer ?? false,
    files: [file],
  };
}

/** What stands where the run that `decide` has asked for came to nothing. */
function giveUp({ plan, unplacedCrash }: Reruns<SessionResult>, last: Attempt<SessionResult>): Decision<SessionResult> {
  if ('outcome' in last) return { action: 'report', outcome: last.outcome, runFailures: [] };
  const unplaced = unplacedCrash ? [{ ...unplacedCrash.crash, place: TOP_LEVEL }] : [];
  return { action: 'fail', message: '', crashes: [...plan.skip, ...unplaced] };
}

function nameSession({ path, project }: TestFile, { runner }: LoggedSession): string {
  return runner?.isOneFile ? displayPath(path, project.rootDir) : `the ${runner?.name} suite`;
}

function noteStop(error: unknown, file: TestFile, session: LoggedSession): undefined {
  if (!(error instanceof RunError)) throw error;
  const reason = error.message.replace(/^jest-mpatrol: /, '');
  runLog.notices.add(oneLine(`What takes another run of ${nameSession(file, session)} went unchecked. ${reason}`));
  return undefined;
}

export class CommandJudge {
  readonly #judged: JudgedCommand = { finished: [], crashed: [], uncheckedFiles: [] };
  readonly #knownWrites: KnownWrites = new Map();
  #running: Relaunched | undefined;
  #isInterrupted = false;

  constructor(
    private readonly folder: string,
    private readonly settings: RunSettings,
  ) {}

  /** Nothing runs again after this. What is known by then is still reported. */
  interrupt(): void {
    this.#isInterrupted = true;
    this.#running?.kill();
  }

  async judge(): Promise<JudgedCommand> {
    const judged = this.#judged;
    const plain: FileRecord[] = [];
    for (const logged of readProcesses(this.folder)) {
      const ofRunners = logged.sessions.filter(({ runner }) => runner);
      if (ofRunners.length === 0) plain.push(...this.#judgeWhole(logged));
      else await this.#judgeTests(logged, ofRunners);
    }
    // A launcher or a build step is not worth a record, unless it is all that has run.
    if (judged.finished.length + judged.crashed.length + judged.uncheckedFiles.length === 0) {
      judged.finished.push(...plain.slice(-1).map((record) => ({ record, ranWhole: false })));
    }
    return judged;
  }

  /** Returns its record where that has nothing to say. */
  #judgeWhole(logged: LoggedProcess): FileRecord[] {
    const { record, notices, failures, isUnchecked } = judgeWholeProcess(logged, this.settings.project);
    const hasNothingToSay = record !== undefined && !hasNativeCode(record);
    addAll(runLog.notices, notices);
    addAll(runLog.failures, failures);
    if (isUnchecked) this.#judged.uncheckedFiles.push(logged.script);
    if (hasNothingToSay) return [record];
    if (record && logged.sessions.at(-1)?.result) this.#judged.finished.push({ record, ranWhole: true });
    else if (record) this.#judged.crashed.push(record);
    return [];
  }

  async #judgeTests(logged: LoggedProcess, sessions: LoggedSession[]): Promise<void> {
    const { project } = this.settings;
    addAll(runLog.notices, listNotices(logged));
    addAll(runLog.failures, logged.failures);
    for (const session of sessions) {
      const file = { path: session.path, project: { ...project, name: session.project } };
      const { result } = session;
      if (result || (logged.exit.crash && !logged.isAlive)) {
        const first = result ? toAttempt(result) : toCrash(logged.exit, file);
        await this.#conclude(file, session, first, result && session === logged.sessions.at(-1) ? logged : undefined);
      } else {
        runLog.notices.add(describeUnjudged(logged, project.rootDir));
        this.#judged.uncheckedFiles.push(session.path);
      }
    }
  }

  /** `ended` is the process, where this was its last session and it has lived to give a result. */
  async #conclude(
    file: TestFile,
    session: LoggedSession,
    first: Attempt<SessionResult>,
    ended?: LoggedProcess,
  ): Promise<void> {
    let reruns: Reruns<SessionResult> = { plan: FIRST_RUN };
    let decision = decide(reruns, first);
    for (let last = first; decision.action === 'rerun'; decision = decide(reruns, last)) {
      reruns = decision.reruns;
      const next = await this.#rerun(file, session, reruns.plan);
      if (next) last = next;
      else {
        decision = giveUp(reruns, last);
        break;
      }
    }
    if (decision.action === 'fail') {
      this.#judged.crashed.push(...splitByFile(recordCrashes(file, decision.crashes)));
      runLog.notices.add(
        oneLine(`No run of ${nameSession(file, session)} lived to its end, so only its crashes are known.`),
      );
    }
    if (decision.action !== 'report') return;

    const { outcome } = decision;
    const { record, ranWhole } = outcome;
    addAll(runLog.failures, [...decision.runFailures, ...outcome.runFailures, ...outcome.errors]);
    if (reruns.plan.skip.length > 0) {
      runLog.notices.add(
        oneLine(
          `After a crash, ${nameSession(file, session)} ran again without what had crashed, for the other verdicts. That run printed nothing.`,
        ),
      );
    }
    await this.#runFurther(file, session, reruns.plan, outcome);
    for (const { failures, uses } of ended ? judgeEnd(ended, file) : []) {
      const lead = oneLine(`Found after the last test of ${nameSession(file, session)}:`);
      addAll(
        runLog.failures,
        failures.map((failure) => `${lead}\n\n${failure}`),
      );
      record.suppressions.push(...uses);
    }
    this.#judged.finished.push(...splitByFile(record).map((each) => ({ record: each, ranWhole })));
  }

  #start(session: LoggedSession, plan: RunPlan, listeners?: Listeners): Relaunched {
    const relaunch = session.runner?.relaunch;
    if (this.#isInterrupted) throw new RunError('The run was interrupted.');
    if (!relaunch) throw new RunError(`${session.runner?.name} was started in a way that cannot be repeated.`);
    return (this.#running = new Relaunched(this.folder, this.settings, { ...session, relaunch }, plan, listeners));
  }

  /** Gives nothing where the tests could not run, or have neither crashed nor ended. */
  async #rerun(file: TestFile, session: LoggedSession, plan: RunPlan): Promise<Attempt<SessionResult> | undefined> {
    try {
      const run = this.#start(session, plan);
      say(
        `running ${nameSession(file, session)} again, ${plan.skip.length > 0 ? 'without what has crashed' : 'to learn whose finalizer is at fault'}`,
      );
      const death = await watchRun(run, session.result?.tookMs ?? UNKNOWN_TOOK_MS);
      return run.result ? toAttempt(run.result) : death?.crash && toCrash(death, file);
    } catch (error) {
      return noteStop(error, file, session);
    }
  }

  async #runFurther(file: TestFile, session: LoggedSession, plan: RunPlan, outcome: SessionResult): Promise<void> {
    const { record, toPinpoint, tookMs } = outcome;
    const ran: RanFile = { file, plan, tookMs, start: (next, listeners) => this.#start(session, next, listeners) };
    const writes = toPinpoint.length > 0 ? await pinpoint(ran, toPinpoint, this.#knownWrites) : [];
    const entryOf = entriesOf(record);
    for (const [index, damage] of toPinpoint.entries()) {
      const write = writes[index];
      if (write) addWrite(file, (entryOf(damage.place) as TestRecord).findings, damage, write);
    }
    try {
      // The summary is made from the record alone.
      await runDeeper(ran, { record, addFailures: () => [] }, outcome);
    } catch (error) {
      noteStop(error, file, session);
    }
  }
}
