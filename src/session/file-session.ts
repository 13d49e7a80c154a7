import { relative } from 'node:path';
import { ScanError } from '../core/leaks';
import type { Mark, RawLeak } from '../core/raw';
import type { TestFile } from '../options/types';
import { groupBy } from '../records/group-by';
import { TOP_LEVEL, type FileRecord, type Place } from '../records/run';
import { leakVerdict } from '../verdicts/verdict';
import { Checks } from './checks';
import { recordCrashes, recordFile } from './file-record';
import { FileState, type ProcessParts, type RunnerHooks } from './file-state';
import type { PlaceToGuard } from './guarded-plan';
import type { GuardedRun } from './guarded-run';
import { measureUnreported } from './measure-unreported';
import type { FileJudgement, PlaceJudgement, Places, RunPlan, TestToRepeat } from './places';
import type { Repeater } from './repeater';
import { TimedOutTests } from './timed-out-tests';
import { touchedNative, type Visit } from './timeline';

export type { Progress, RunnerHooks, SupervisorLink } from './file-state';

export interface FileResult extends FileJudgement {
  record: FileRecord;
  /** At the deep level, the tests that are due for further runs. */
  toRepeat: TestToRepeat[];
  /** And the places that are due for guarded runs. */
  toGuard: PlaceToGuard[];
}

/** One run of one test file, as a host drives it: add its places, enter and leave each, and finish. */
export class FileSession {
  readonly places: Places;
  readonly checks: Checks;
  /** Set where the file runs for the further runs of some tests. */
  readonly repeater: Repeater | undefined;
  readonly #guarded: GuardedRun | undefined;
  readonly #state: FileState;
  readonly #timedOut = new TimedOutTests((visit) => this.#revisit(visit));
  readonly #runFailures: string[] = [];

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
    if (history.files.length > 0) state.blame.checkHeap('routine', true);
    core.beginFile(state.options.reportDir);
    history.files.push({ ...file, start: state.timeline.start });
    state.journal(TOP_LEVEL);
  }

  get current(): Place | undefined {
    return this.#state.timeline.current?.place;
  }

  /** How many times its timeout the running place gets. */
  get patience(): number {
    return this.#guarded?.patience ?? 1;
  }

  get #isFurther(): boolean {
    return this.repeater !== undefined || this.#guarded !== undefined;
  }

  /** Whatever happens until `leave` is this place's. A place may be entered again, as by a retry. */
  enter(place: Place): void {
    const { core, timeline, parts } = this.#state;
    this.#state.journal(place);
    // What was spawned between places is no test's.
    parts.takeSpawnNotices();
    timeline.enter(place);
    this.#guarded?.enter(place);
    if (place.kind !== 'topLevel' && core.hasAddons()) this.#timedOut.begin(timeline.current as Visit);
  }

  /** Waits for checks that were not awaited, then checks the heap. A place that `failed` gets no leak verdict. */
  async leave({ failed }: { failed: boolean }): Promise<void> {
    const { core, timeline, blame, notices, plan, parts, options } = this.#state;
    const visit = timeline.current;
    if (!visit) return;
    if (plan.settleEach) await core.settle(visit.start);
    visit.failed = failed;
    await this.checks.finishAll();
    if (!failed && options.leaks !== 'off' && !this.#isFurther) visit.unreported = await measureUnreported(core, visit);
    timeline.leave();
    visit.liveBytes = blame.checkHeap('routine');
    this.#timedOut.end();
    for (const notice of parts.takeSpawnNotices()) notices.add(notice);
    if (this.#guarded) await this.#guarded.leave(visit);
  }

  /** Covers the test or suite that is running or, at the top level, the suite that is being declared. */
  allowLeaks(declaring: object): void {
    const { current = TOP_LEVEL, places } = this;
    places.allowLeaks((current !== TOP_LEVEL && places.scopeOf(current)) || declaring);
  }

  /** The runner has given up on the running place, whose code runs on. */
  noteTimeout(): void {
    this.#timedOut.noteTimeout();
  }

  /** Has the native stack reported if the running place is still in owned code after that long. 0 takes it back. */
  reportOverdueAfter(milliseconds: number): void {
    this.#state.core.watch(milliseconds);
  }

  /** Settles and scans once, and judges every place. Call it while the file's environment still lives. */
  async finish(): Promise<FileResult> {
    const state = this.#state;
    await this.leave({ failed: true });
    this.#timedOut.stop();
    state.parts.supervisor.journal({ phase: 'settling' });
    // The test runner needs some too, to finish the file.
    state.parts.spareDescriptors.release();
    if (this.#isFurther) {
      await this.#guarded?.finish();
      const record = recordCrashes(state.file, []);
      return { record, judgements: [], runFailures: [], hasUnplacedMisuse: false, toRepeat: [], toGuard: [] };
    }
    const leaks = await this.#scan();

    const { judgements, runFailures, hasUnplacedMisuse } = this.#needsJudging(leaks)
      ? await (module.require('./judge-file') as typeof import('./judge-file')).judgeFile(state, leaks)
      : { judgements: [], runFailures: [], hasUnplacedMisuse: false };
    const crashes = this.places.judgeCrashes();
    for (const notice of state.parts.threadNotices()) state.notices.add(notice);
    return {
      record: recordFile(state, judgements, crashes),
      judgements: [...judgements, ...crashes],
      runFailures: [...this.#runFailures, ...runFailures],
      hasUnplacedMisuse,
      toRepeat: state.options.level === 'deep' ? this.#listToRepeat(judgements) : [],
      toGuard: state.options.level === 'deep' ? this.#listToGuard() : [],
    };
  }

  #listToGuard(): PlaceToGuard[] {
    const { timeline, places } = this.#state;
    const touching = new Set(timeline.visits.filter(touchedNative).map(({ place }) => place));
    return timeline.lastVisits
      .filter(({ place }) => touching.has(place))
      .map(({ place, failed }) => ({
        place,
        failed,
        placeId: places.idOf(place),
        expectsFailure: places.expectsFailure(place),
      }));
  }

  /** The tests that have passed, and have touched native code. */
  #listToRepeat(judgements: PlaceJudgement[]): TestToRepeat[] {
    const { timeline, options, places } = this.#state;
    const byPlace = new Map(judgements.map((judgement) => [judgement.place, judgement]));
    const attempts = groupBy(timeline.visits, ({ place }) => place);
    return timeline.lastVisits.flatMap((visit) => {
      const { place } = visit;
      const { findings = [], failures = [] } = byPlace.get(place) ?? {};
      if (place.kind !== 'test' || visit.failed || failures.length > 0 || !touchedNative(visit)) return [];
      return {
        place,
        placeId: places.idOf(place),
        attempts: attempts.get(place)?.length ?? 1,
        judgesLeaks: options.leaks !== 'off' && !places.allowsLeaks(place),
        // What was only retained then may be lost now, under the same fingerprint.
        fingerprints: findings.filter(({ kind }) => kind !== 'retained').map(({ fingerprint }) => fingerprint),
        keptSites: [...new Set(visit.leaks.map(({ site }) => site))].map((site) => this.#state.core.siteKey(site)),
      };
    });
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

  /** Runs the file's finalizers, checks the heap on both sides of them, and gives each visit what it left alive. */
  async #scan(): Promise<RawLeak[]> {
    const { core, timeline, blame, descriptors, options } = this.#state;
    const { intervals } = timeline;
    if (blame.hasUncheckedVisits) blame.checkHeap('thorough');
    const marks = [...intervals.map(({ start }) => start), core.snapshot()];
    let leaks: RawLeak[] = [];
    if (intervals.length > 0 && options.leaks !== 'off') {
      leaks = (await this.#findLeaks(marks)).concat(await descriptors.take(marks));
    } else if (intervals.length > 0) {
      await core.settle(timeline.start);
    }
    blame.checkHeap('whole', true);
    for (const leak of leaks) intervals[leak.interval]?.visit.leaks.push(leak);
    return leaks;
  }

  async #findLeaks(marks: Mark[]): Promise<RawLeak[]> {
    const { core, timeline, history, file } = this.#state;
    // A file that has not touched native code can have lost nothing of what earlier ones kept.
    const withKept = timeline.visits.some(touchedNative);
    try {
      const leaks = await core.findLeaks(marks, withKept, this.#state.options.leaks !== 'strict');
      if (withKept) core.keepRetained(history.files.length, this.#marksToKeep(marks));
      return leaks;
    } catch (error) {
      if (!(error instanceof ScanError)) throw error;
      this.#runFailures.push(`In ${relative(file.project.rootDir, file.path)}: ${error.message}`);
      return [];
    }
  }

  /** The intervals whose retained blocks a later file may be failed for. Each pair of marks is one. */
  #marksToKeep(marks: Mark[]): Mark[] {
    const { timeline, options } = this.#state;
    // Those get their verdict now.
    if (options.leaks === 'strict') return [];
    return timeline.intervals.flatMap(({ visit, judged }, index) =>
      judged && !visit.failed && !this.places.allowsLeaks(visit.place) ? marks.slice(index, index + 2) : [],
    );
  }

  #needsJudging(leaks: RawLeak[]): boolean {
    const { timeline, blame, options } = this.#state;
    return (
      options.baseline !== undefined ||
      blame.late.length > 0 ||
      timeline.visits.some(({ unreported = [] }) => unreported.length > 0) ||
      leaks.some((leak) => leakVerdict(leak, options.leaks)) ||
      timeline.visits.some(({ misuse, checks }) => misuse.length + checks.findings.length + checks.errors.length > 0)
    );
  }
}
