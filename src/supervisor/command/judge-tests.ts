// The verdicts of one session of a test runner, which is started again where they take that.
import { formatFailures } from '../../messages/format-finding';
import { namePlace, namePlaces } from '../../messages/places';
import { count, displayPath, oneLine } from '../../messages/words';
import type { TestFile } from '../../options/types';
import { TOP_LEVEL, type FileRecord, type TestRecord } from '../../records/run';
import { compareFurtherFindings } from '../../session/compare-baseline';
import { recordCrashes } from '../../session/file-record';
import { addWrite } from '../../session/pinpoint';
import { FIRST_RUN, type RunPlan } from '../../session/places';
import { entriesOf } from '../add-findings';
import type { KnownWrites } from '../find-writes';
import { pinpoint, runDeeper } from '../further-runs';
import { decide, type Attempt, type Decision, type Reruns } from '../reruns';
import { say, watchRun, type Listeners, type RanFile } from '../run-again';
import { RunError, runLog, withoutOurName } from '../run-log';
import { judgeCrash, judgeKeptMisuse } from '../worker-faults';
import type { Exit } from '../worker-process';
import { judgeEnd } from './judge-process';
import type { SessionResult } from './process-log';
import type { LoggedProcess, LoggedSession } from './read-processes';
import type { Relaunched } from './relaunch';

/** Where a first run has died, how long it would have taken is not known. */
const UNKNOWN_TOOK_MS = 60_000;

type Ended = Exclude<Decision<SessionResult>, { action: 'rerun' }>;

const toAttempt = (outcome: SessionResult): Attempt<SessionResult> => ({
  outcome,
  hasUnplacedMisuse: outcome.hasUnplacedMisuse,
});

/** What stands where the run that `decide` has asked for came to nothing. */
function giveUp({ plan, unplacedCrash }: Reruns<SessionResult>, last: Attempt<SessionResult>): Ended {
  if ('outcome' in last) return { action: 'report', outcome: last.outcome, runFailures: [] };
  const unplaced = unplacedCrash ? [{ ...unplacedCrash.crash, place: TOP_LEVEL }] : [];
  return { action: 'fail', message: '', crashes: [...plan.skip, ...unplaced] };
}

const addNotice = (sentence: string): void => void runLog.notices.add(oneLine(sentence));

export class TestsJudge {
  /** Of the session, as a part of a sentence. */
  readonly #name: string;

  /** `start` throws a `RunError` where the tests cannot run again. */
  constructor(
    private readonly file: TestFile,
    private readonly logged: LoggedProcess,
    private readonly session: LoggedSession,
    private readonly start: (plan: RunPlan, listeners?: Listeners) => Relaunched,
  ) {
    const { runner } = session;
    this.#name = runner?.isOneFile ? displayPath(file.path, file.project.rootDir) : `the ${runner?.name} suite`;
  }

  /** For a session that has given a result, or crashed. `ranWhole` is absent where no run has lived to its end. */
  async judge(knownWrites: KnownWrites): Promise<{ record: FileRecord; ranWhole?: boolean }> {
    const { file, logged, session } = this;
    const { plan, ended } = await this.#runToEnd();
    if (ended.action === 'fail') {
      addNotice(`No run of ${this.#name} lived to its end, so its leaks went unchecked.`);
      return { record: this.#withKeptMisuse(recordCrashes(file, ended.crashes)) };
    }
    const { outcome } = ended;
    const { record } = outcome;
    for (const failure of [...ended.runFailures, ...outcome.runFailures, ...outcome.errors])
      runLog.failures.add(failure);
    if (!session.result) this.#describeRerun(outcome, plan);
    await this.#runFurther(plan, outcome, knownWrites);
    for (const { failures, uses } of session.result && session === logged.sessions.at(-1)
      ? judgeEnd(logged, file)
      : []) {
      const lead = oneLine(`Found after the last test of ${this.#name}:`);
      for (const failure of failures) runLog.failures.add(`${lead}\n\n${failure}`);
      record.suppressions.push(...uses);
    }
    return { record: session.result ? record : this.#withKeptMisuse(record), ranWhole: outcome.testsNotRun === 0 };
  }

  async #runToEnd(): Promise<{ plan: RunPlan; ended: Ended }> {
    const { result } = this.session;
    let reruns: Reruns<SessionResult> = { plan: FIRST_RUN };
    for (let last = result ? toAttempt(result) : this.#toCrash(this.logged.exit); ;) {
      const decision: Decision<SessionResult> = decide(reruns, last);
      if (decision.action !== 'rerun') return { plan: reruns.plan, ended: decision };
      reruns = decision.reruns;
      const next = await this.#rerun(reruns.plan);
      if (!next) return { plan: reruns.plan, ended: giveUp(reruns, last) };
      last = next;
    }
  }

  #toCrash(exit: Exit): Attempt<SessionResult> {
    const { findings, failures } = judgeCrash(exit, this.file.project);
    const inFinalizer = exit.crash?.inFinalizer ?? false;
    return { crash: { findings, failures }, entry: exit.entry, inFinalizer, files: [this.file] };
  }

  /** Gives nothing where the tests could not run, or have neither crashed nor ended. */
  async #rerun(plan: RunPlan): Promise<Attempt<SessionResult> | undefined> {
    try {
      const run = this.start(plan);
      const crashed = plan.skip.at(-1)?.place;
      const purpose = crashed ? `after the crash in ${namePlace(crashed)}` : 'to learn whose finalizer is at fault';
      say(`running ${this.#name} again, ${purpose}`);
      const death = await watchRun(run, this.session.result?.tookMs ?? UNKNOWN_TOOK_MS);
      return run.result ? toAttempt(run.result) : death?.crash && this.#toCrash(death);
    } catch (error) {
      return this.#noteStop(error);
    }
  }

  /** Nobody has seen that run, and what the crash has left behind may have upset it. */
  #describeRerun({ record, testsNotRun }: SessionResult, { skip }: RunPlan): void {
    const failed = record.tests.filter(({ status, findings }) => status === 'failed' && findings.length === 0);
    const others = testsNotRun - skip.filter(({ place }) => place.kind === 'test').length;
    addNotice(
      [
        `After a crash, ${this.#name} ran again without what had crashed, silently, for the other verdicts.`,
        ...(failed.length > 0
          ? [`What failed in that run has no leak verdict: ${namePlaces(failed, this.file)}.`]
          : []),
        ...(others > 0 ? [`It skipped or did not reach ${count(others, 'test')}.`] : []),
      ].join(' '),
    );
  }

  /** Adds the misuse that the first run had seen before it crashed, at each place where no later run has. */
  #withKeptMisuse(record: FileRecord): FileRecord {
    const { file } = this;
    const { baseline } = file.project.options;
    const entryOf = entriesOf(record);
    for (const kept of this.session.kept) {
      const [{ place }, entry] = [kept, entryOf(kept.place)];
      if (entry?.findings.some(({ kind }) => kind === 'misuse')) continue;
      const found = judgeKeptMisuse(kept, file.project).findings;
      const compared = baseline === undefined ? found : compareFurtherFindings(file, baseline, place, found);
      const findings = found.map((finding, index) =>
        compared[index]?.verdict === 'known' ? compared[index] : finding,
      );
      const failures = formatFailures(
        findings.filter(({ verdict }) => verdict === 'fails'),
        file.project.rootDir,
      );
      entry?.findings.push(...findings);
      if (!entry) record.tests.unshift(...recordCrashes(file, [{ place, findings, failures }]).tests);
      else if (failures.length > 0) entry.status = 'failed';
    }
    return record;
  }

  async #runFurther(plan: RunPlan, outcome: SessionResult, knownWrites: KnownWrites): Promise<void> {
    const { file, start } = this;
    const { record, toPinpoint, tookMs } = outcome;
    const ran: RanFile = { file, plan, tookMs, start };
    const writes = toPinpoint.length > 0 ? await pinpoint(ran, toPinpoint, knownWrites) : [];
    const entryOf = entriesOf(record);
    for (const [index, damage] of toPinpoint.entries()) {
      const write = writes[index];
      if (write) addWrite(file, (entryOf(damage.place) as TestRecord).findings, damage, write);
    }
    // The summary is made from the record alone.
    await runDeeper(ran, { record, addFailures: () => [] }, outcome).catch((error) => this.#noteStop(error));
  }

  #noteStop(error: unknown): undefined {
    if (!(error instanceof RunError)) throw error;
    addNotice(`What takes another run of ${this.#name} went unchecked. ${withoutOurName(error)}`);
    return undefined;
  }
}
