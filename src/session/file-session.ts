import { relative } from 'node:path';
import type { Core } from '../core/core';
import { ScanError } from '../core/leaks';
import type { Mark, RawLeak } from '../core/raw';
import type { TestFile } from '../options/types';
import { TOP_LEVEL, type FileRecord, type Place } from '../records/run';
import { leakVerdict } from '../verdicts/verdict';
import { Checks } from './checks';
import { recordFile } from './file-record';
import { FileState, type History } from './file-state';
import type { PlaceJudgement, Places, RunPlan } from './places';
import type { SpareDescriptors } from './process/spare-descriptors';
import type { SourceMapOf } from './stacks';
import { TimedOutTests } from './timed-out-tests';
import { touchedNative, type Visit } from './timeline';

/** How far a file has come. Should the process die, the last of these says where. */
export type Progress =
  | { phase: 'running'; place: Place; placeId: string; note?: string }
  /** The file's tests are over, and their finalizers run or its environment is torn down. */
  | { phase: 'settling' };

/** What a file's session needs of its process. */
export interface ProcessParts {
  core: Core;
  history: History;
  spareDescriptors: SpareDescriptors;
  /** Sentences on the Node processes that were spawned since the last call. */
  takeSpawnNotices(): string[];
  /** Sentences on what cannot be checked in this thread. */
  threadNotices(): string[];
  journal(progress: Progress): void;
}

/** What a file's session needs of its test runner. */
export interface RunnerHooks {
  /** Runs our own slow work with the running test's timeout stopped. */
  untimed<T>(work: () => Promise<T>): Promise<T>;
  sourceMapOf?: SourceMapOf;
}

export interface FileResult {
  record: FileRecord;
  /** One for each place, in the order of `record.tests`. */
  judgements: PlaceJudgement[];
  /** Faults of no place, or of files that this process has already reported. Each names its file, and fails the run. */
  runFailures: string[];
  /** A finalizer's misuse has no block to tell whose it is, so it fell on whichever place was running. */
  hasUnplacedMisuse: boolean;
}

/** One run of one test file, as a host drives it: add its places, enter and leave each, and finish. */
export class FileSession {
  readonly places: Places;
  readonly checks: Checks;
  readonly #state: FileState;
  readonly #timedOut = new TimedOutTests((visit) => this.#revisit(visit));
  readonly #runFailures: string[] = [];

  constructor(
    private readonly process: ProcessParts,
    file: TestFile,
    private readonly plan: RunPlan,
    runner: RunnerHooks,
  ) {
    const { core, history, spareDescriptors } = process;
    this.#state = new FileState(core, history, file, plan, runner.sourceMapOf);
    this.places = this.#state.places;
    this.checks = new Checks(this.#state, {
      prepare: () => spareDescriptors.makeRoom(),
      untimed: (work) => runner.untimed(() => spareDescriptors.releasedDuring(work)),
      noteForCrash: (note) => this.current && this.#journal(this.current, note),
    });
    // Whatever has happened since the last file ended is not this one's.
    if (history.files.length > 0) this.#state.blame.checkHeap('routine', true);
    core.beginFile(file.project.options.reportDir);
    history.files.push({ ...file, start: this.#state.timeline.start });
    this.#journal(TOP_LEVEL);
  }

  get current(): Place | undefined {
    return this.#state.timeline.current?.place;
  }

  /** Whatever happens until `leave` is this place's. A place may be entered again, as by a retry. */
  enter(place: Place): void {
    const { core, timeline } = this.#state;
    this.#journal(place);
    // What was spawned between places is no test's.
    this.process.takeSpawnNotices();
    timeline.enter(place);
    if (place.kind !== 'topLevel' && core.hasAddons()) this.#timedOut.begin(timeline.current as Visit);
  }

  /** Waits for checks that were not awaited, then checks the heap. A place that `failed` gets no leak verdict. */
  async leave({ failed }: { failed: boolean }): Promise<void> {
    const { core, timeline, blame, notices } = this.#state;
    const visit = timeline.current;
    if (!visit) return;
    if (this.plan.settleEach) await core.settle(visit.start);
    visit.failed = failed;
    if (this.checks.haveStarted) await this.checks.finishAll();
    timeline.leave();
    visit.liveBytes = blame.checkHeap('routine');
    this.#timedOut.end();
    for (const notice of this.process.takeSpawnNotices()) notices.add(notice);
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
    this.process.journal({ phase: 'settling' });
    // The test runner needs some too, to finish the file.
    this.process.spareDescriptors.release();
    const leaks = await this.#scan();

    const { judgements, runFailures, hasUnplacedMisuse } = this.#needsJudging(leaks)
      ? (module.require('./judge-file') as typeof import('./judge-file')).judgeFile(state, leaks)
      : {
          judgements: state.timeline.lastVisits.map(({ place }) => ({ place, findings: [], failures: [] })),
          runFailures: [],
          hasUnplacedMisuse: false,
        };
    const crashes = this.places.judgeCrashes();
    for (const notice of this.process.threadNotices()) state.notices.add(notice);
    return {
      record: recordFile(state, judgements, crashes),
      judgements: [...judgements, ...crashes],
      runFailures: [...this.#runFailures, ...runFailures],
      hasUnplacedMisuse,
    };
  }

  #journal(place: Place, note?: string): void {
    this.process.journal({ phase: 'running', place, placeId: this.places.idOf(place), note });
  }

  /** Until the returned function is called, blames a visit that has ended but whose code runs on. It cannot leak. */
  #revisit(visit: Visit): () => void {
    const { timeline, blame } = this.#state;
    blame.checkHeap('routine');
    const end = timeline.beginUnjudged(visit);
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
      const leaks = await core.findLeaks(marks, withKept);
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
      leaks.some((leak) => leakVerdict(leak, options.leaks)) ||
      timeline.visits.some(({ misuse, checks }) => misuse.length + checks.findings.length + checks.errors.length > 0)
    );
  }
}
