import { ScanError } from '../core/leaks';
import type { RawLeak } from '../core/raw';
import type { TestFile } from '../options/types';
import { TOP_LEVEL, type FileRecord, type Place } from '../records/run';
import { leakVerdict } from '../verdicts/verdict';
import { Checks } from './checks';
import { recordCrashes, recordFile } from './file-record';
import { FileState, type ProcessParts, type RunnerHooks } from './file-state';
import type { GrowthWatch } from './growth-watch';
import type { PlaceToGuard } from './guarded-plan';
import type { GuardedRun } from './guarded-run';
import type { Draft } from './judge-file';
import { toKeptMisuse } from './kept-misuse';
import { mayHaveUnreported, measureUnreported } from './measure-unreported';
import type { FileJudgement, Places, RunPlan, TestToRepeat } from './places';
import { prepareSpawn } from './prepare-spawn';
import type { Repeater } from './repeater';
import { FileScan, type Scanned } from './scan-file';
import { TimedOutTests } from './timed-out-tests';
import type { Visit } from './timeline';

export type { Progress, RunnerHooks, SupervisorLink } from './file-state';

export interface FileResult extends FileJudgement {
  record: FileRecord;
  /** At the deep level, the tests that are due for further runs. */
  toRepeat: TestToRepeat[];
  /** And the places that are due for guarded runs. */
  toGuard: PlaceToGuard[];
}

/** How a place has ended. */
export interface Ending {
  /** By itself. It then gets no leak verdict. */
  failed: boolean;
  /** The running one, unless this says otherwise. */
  place?: Place;
}

/** The scan that follows fails in the same way, and says so. */
function ignoreScanError(error: unknown): void {
  if (!(error instanceof ScanError)) throw error;
}

const CLEAN: FileJudgement = { judgements: [], runFailures: [], hasUnplacedMisuse: false, toPinpoint: [] };

/**
 * One run of one test file, or of all those that a runner loads together, as a host drives it: add its places, enter and
 * leave each, and finish. Where the host cannot wait, it has the methods that end in `Now`.
 */
export class FileSession {
  readonly places: Places;
  readonly checks: Checks;
  /** Set where the file runs for the further runs of some tests. */
  readonly repeater: Repeater | undefined;
  readonly #guarded: GuardedRun | undefined;
  readonly #state: FileState;
  readonly #timedOut = new TimedOutTests((visit) => this.#revisit(visit));
  /** As last read: when the file began, or a place was interrupted or left. */
  #liveBytes = 0;

  constructor(parts: ProcessParts, file: TestFile, plan: RunPlan, runner: RunnerHooks) {
    const { core, history } = parts;
    const state = (this.#state = new FileState(parts, file, plan, runner));
    this.places = state.places;
    this.checks = new Checks(state);
    if (plan.repeat) {
      const { Repeater } = module.require('./repeater') as typeof import('./repeater');
      this.repeater = new Repeater(state, plan.repeat);
    }
    if (plan.guarded) {
      const { GuardedRun } = module.require('./guarded-run') as typeof import('./guarded-run');
      this.#guarded = new GuardedRun(state, plan.guarded);
    }
    // Whatever has happened since the last file ended is not this one's.
    if (history.files.length > 0) this.#liveBytes = state.blame.checkHeap('routine', { settled: true });
    core.beginFile(state.options.reportDir);
    history.files.push({ ...file, start: state.timeline.start });
    state.journal(TOP_LEVEL);
    parts.spawns.listener = (spawn) => prepareSpawn(state, spawn);
  }

  get current(): Place | undefined {
    return this.#state.timeline.current?.place;
  }

  /** The places that were entered and not left, the running one last. */
  get open(): Place[] {
    return this.#state.timeline.open.map(({ place }) => place);
  }

  /** How many times its timeout the running place gets. */
  get patience(): number {
    return this.#guarded?.patience ?? 1;
  }

  /** Nothing of such a run is judged or shown. */
  get isFurther(): boolean {
    return this.repeater !== undefined || this.#guarded !== undefined;
  }

  get hasAddons(): boolean {
    return this.#state.core.hasAddons();
  }

  get hasChildren(): boolean {
    return this.#state.timeline.visits.some(({ childFolders }) => childFolders.length > 0);
  }

  /** Whether `leave` has anything to wait for. If not, `leaveNow` does the same. */
  get needsTurn(): boolean {
    const { core, timeline, plan } = this.#state;
    const visit = timeline.current;
    return visit !== undefined && (plan.settleEach || !!this.checks.queueOf(visit) || mayHaveUnreported(core));
  }

  /**
   * Whatever happens until `leave` is this place's, and the one that was running waits. A place may be entered again, as
   * by a retry.
   */
  enter(place: Place): void {
    const { core, timeline, blame } = this.#state;
    this.#timedOut.endLateCall();
    if (timeline.current) this.#noteLiveBytes(timeline.current, blame.checkHeap('routine'));
    this.#state.journal(place);
    timeline.enter(place);
    this.#guarded?.enter(place);
    if (place.kind !== 'topLevel' && core.hasAddons()) this.#timedOut.begin(timeline.current as Visit);
  }

  /** Waits for checks that were not awaited, then checks the heap. */
  async leave({ failed, place }: Ending): Promise<void> {
    const visit = this.#visitOf(place);
    if (!visit) return;
    visit.failed = failed;
    await this.#prepareToLeave(visit);
    // The test's code may have run on, and started one more.
    while (this.checks.queueOf(visit)?.needsDraining) await this.checks.queueOf(visit)?.drain();
    await this.#close(visit);
  }

  leaveNow({ failed, place }: Ending): void {
    const visit = this.#visitOf(place);
    if (!visit) return;
    visit.failed = failed;
    void this.#close(visit);
  }

  /** What is made until the next place begins is the test runner's affair, and gets no leak verdict. */
  pause(): void {
    const { timeline } = this.#state;
    const last = timeline.visits.at(-1);
    if (last && !timeline.current) timeline.beginUnjudged(last);
  }

  /** Covers the test or suite that is running or, at the top level, the suite or file that is being declared. */
  allowLeaks(declaring?: object): void {
    const { current = TOP_LEVEL, places } = this;
    const scope = (current.kind === 'topLevel' && declaring) || places.scopeOf(current);
    if (scope) places.allowLeaks(scope);
  }

  /** For the summary. */
  addNotice(sentence: string): void {
    this.#state.notices.add(sentence);
  }

  /** The runner has given up on the running place, whose code runs on. */
  noteTimeout(): void {
    this.#timedOut.noteTimeout();
  }

  /** The runner takes its next step within a place, in whichever callback has ended the last. */
  noteStep(): void {
    this.#timedOut.endLateCall();
  }

  /** Has the native stack reported if the running place is still in owned code after that long. 0 takes it back. */
  reportOverdueAfter(milliseconds: number): void {
    this.#state.core.watch(milliseconds);
  }

  watchGrowth(): GrowthWatch {
    const { GrowthWatch } = module.require('./growth-watch') as typeof import('./growth-watch');
    return new GrowthWatch(this.#state);
  }

  /** Settles and scans once, and judges every place. Call it while the file's environment still lives. */
  async finish(): Promise<FileResult> {
    const state = this.#state;
    while (this.current) await this.leave({ failed: true });
    this.#beginEnd();
    if (this.isFurther) {
      if (this.#guarded) await state.core.settle(state.timeline.start);
      await this.#guarded?.finish();
      return this.#unjudged();
    }
    await this.#waitForChildren();
    const scanned = await new FileScan(state).run();
    const draft = this.#judge(scanned.leaks);
    const writes = draft?.damage.length ? await state.parts.supervisor.findWrites?.(draft.damage) : [];
    return this.#conclude(scanned, draft?.conclude(writes));
  }

  /** For a process that has run out of work: does all that `finishNow` cannot wait for. */
  async settle(): Promise<void> {
    const { core, timeline, descriptors, parts, options } = this.#state;
    const { current } = timeline;
    if (current) await this.#prepareToLeave(current);
    await this.#waitForChildren();
    parts.supervisor.journal({ phase: 'settling' });
    if (this.isFurther || options.leaks === 'off') await core.settle(timeline.start);
    else await core.prepareScan([timeline.start, core.snapshot()]).catch(ignoreScanError);
    await descriptors.collectOwners(timeline.start);
    if (this.current) this.#state.journal(this.current);
  }

  /** For a process that is ending. It cuts short each test that is open, and the top level only if it has `failed`. */
  finishNow({ failed, isSettled }: { failed: boolean; isSettled: boolean }): FileResult {
    while (this.current) this.leaveNow({ failed: failed || this.current.kind !== 'topLevel' });
    this.#beginEnd();
    void this.#guarded?.finish();
    if (this.isFurther) return this.#unjudged();
    const scanned = new FileScan(this.#state).runNow(isSettled);
    return this.#conclude(scanned, this.#judge(scanned.leaks)?.conclude());
  }

  #noteLiveBytes(visit: Visit, bytes: number): void {
    visit.riseBytes += bytes - this.#liveBytes;
    visit.liveBytes = this.#liveBytes = bytes;
  }

  #visitOf(place: Place | undefined): Visit | undefined {
    return this.#state.timeline.open.findLast((visit) => place === undefined || visit.place === place);
  }

  async #prepareToLeave(visit: Visit): Promise<void> {
    const { core, timeline, plan, options } = this.#state;
    if (plan.settleEach) await core.settle(visit.start);
    await this.checks.queueOf(visit)?.drain();
    if (visit.failed || options.leaks === 'off' || this.isFurther || visit !== timeline.current) return;
    visit.unreported = await measureUnreported(core, visit);
  }

  /** All of it is done when this returns. Only a message to the supervisor may still be on its way. */
  #close(visit: Visit): Promise<void> | undefined {
    const { core, timeline, blame, parts } = this.#state;
    if (!timeline.open.includes(visit)) return undefined;
    this.#timedOut.endLateCall();
    this.checks.queueOf(visit)?.finish();
    this.#noteLiveBytes(visit, blame.checkHeap('routine', { endsPlace: true }));
    timeline.leave(visit);
    if (visit.misuse.length > 0 && !this.isFurther) parts.supervisor.keepMisuse?.(toKeptMisuse(core, visit));
    this.#timedOut.end();
    const told = this.#guarded?.leave(visit);
    if (this.current) {
      this.#state.journal(this.current);
      this.#guarded?.enter(this.current);
    }
    return told;
  }

  /** Until the returned function is called, blames a place that has ended but whose code runs on. It cannot leak. */
  #revisit(ended: Visit): () => void {
    const { timeline, blame } = this.#state;
    blame.checkHeap('routine');
    // A retry may be waiting for that very work.
    const end = timeline.beginUnjudged(timeline.visits.findLast(({ place }) => place === ended.place) ?? ended);
    return () => {
      blame.checkHeap('routine');
      end();
    };
  }

  #beginEnd(): void {
    const { supervisor, spareDescriptors, spawns } = this.#state.parts;
    spawns.listener = undefined;
    this.#timedOut.stop();
    supervisor.journal({ phase: 'settling' });
    // The test runner needs some too, to finish the file.
    spareDescriptors.release();
  }

  async #waitForChildren(): Promise<void> {
    const { timeline, parts } = this.#state;
    const folders = timeline.visits.flatMap(({ childFolders }) => childFolders);
    if (folders.length > 0) await parts.supervisor.children?.waitFor(folders);
  }

  #unjudged(): FileResult {
    return { ...CLEAN, record: recordCrashes(this.#state.file, []), toRepeat: [], toGuard: [] };
  }

  /** Gives nothing for a clean file. */
  #judge(leaks: RawLeak[]): Draft | undefined {
    const { timeline, blame, options, parts } = this.#state;
    for (const visit of timeline.visits) {
      visit.children = visit.childFolders.flatMap((folder) => parts.supervisor.children?.read(folder) ?? []);
      visit.checks.errors.push(...visit.children.flatMap(({ failures }) => failures));
    }
    const hasFindings = ({ misuse, checks, unreported = [], children }: Visit): boolean =>
      [misuse, checks.findings, checks.errors, unreported, children].some(({ length }) => length > 0);
    const needsJudging =
      options.baseline !== undefined ||
      blame.late.length > 0 ||
      leaks.some((leak) => leakVerdict(leak, options.leaks)) ||
      timeline.visits.some(hasFindings);
    if (!needsJudging) return undefined;
    return (module.require('./judge-file') as typeof import('./judge-file')).judgeFile(this.#state, leaks);
  }

  #conclude({ failures }: Scanned, judged = CLEAN): FileResult {
    const state = this.#state;
    const { judgements } = judged;
    const crashes = this.places.judgeCrashes();
    for (const notice of state.parts.threadNotices()) state.notices.add(notice);
    const further =
      state.options.level === 'deep' && (module.require('./further-places') as typeof import('./further-places'));
    return {
      ...judged,
      toRepeat: further ? further.listToRepeat(state, judgements) : [],
      toGuard: further ? further.listToGuard(state) : [],
      record: recordFile(state, judgements, crashes),
      judgements: [...judgements, ...crashes],
      runFailures: [...failures, ...judged.runFailures],
    };
  }
}
