// From the logs of a command that has ended to the records of the run.
import type { FileRecord } from '../../records/run';
import type { RunPlan } from '../../session/places';
import type { FinishedFile } from '../conclude-baseline';
import type { KnownWrites } from '../find-writes';
import type { Listeners } from '../run-again';
import { RunError, runLog } from '../run-log';
import { describeUnjudged, judgeWholeProcess, listNotices } from './judge-process';
import { TestsJudge } from './judge-tests';
import { readProcesses, type LoggedProcess, type LoggedSession } from './read-processes';
import { Relaunched } from './relaunch';
import type { RunSettings } from './run-folder';
import { splitByFile } from './split-by-file';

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
    const { finished, crashed, uncheckedFiles } = this.#judged;
    addAll(runLog.notices, listNotices(logged));
    addAll(runLog.failures, logged.failures);
    for (const session of sessions) {
      if (!session.result && (logged.isAlive || !logged.exit.crash)) {
        runLog.notices.add(describeUnjudged(logged, project.rootDir));
        uncheckedFiles.push(session.path);
        continue;
      }
      const file = { path: session.path, project: { ...project, name: session.project } };
      const judge = new TestsJudge(file, logged, session, (plan, listeners) => this.#start(session, plan, listeners));
      const { record, ranWhole } = await judge.judge(this.#knownWrites);
      if (ranWhole === undefined) crashed.push(...splitByFile(record));
      else finished.push(...splitByFile(record).map((each) => ({ record: each, ranWhole })));
    }
  }

  #start(session: LoggedSession, plan: RunPlan, listeners?: Listeners): Relaunched {
    const relaunch = session.runner?.relaunch;
    if (this.#isInterrupted) throw new RunError('The run was interrupted.');
    if (!relaunch) throw new RunError(`${session.runner?.name} was started in a way that cannot be repeated.`);
    return (this.#running = new Relaunched(this.folder, this.settings, { ...session, relaunch }, plan, listeners));
  }
}
