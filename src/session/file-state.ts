import type { Core } from '../core/core';
import type { Mark, RawCaller, SiteId } from '../core/raw';
import type { Options, TestFile } from '../options/types';
import type { Place } from '../records/run';
import { Blame } from './blame';
import type { Children } from './children';
import type { FindingBuilder } from './finding-builder';
import type { Damage, Seen, Write } from './guarded-plan';
import type { KeptMisuse } from './kept-misuse';
import { OpenDescriptors } from './open-descriptors';
import { FIRST_RUN, Places, type Repeated } from './places';
import type { SpareDescriptors } from './process/spare-descriptors';
import type { SpawnWatch } from './process/spawned-nodes';
import type { SourceMapOf } from './stacks';
import { Timeline } from './timeline';

/** What outlives a test file in its process. */
export class History {
  readonly files: (TestFile & { start: Mark })[] = [];
  /** The sites that earlier files used, and the findings that they showed. Kept only for a baseline. */
  readonly sites = new Set<SiteId>();
  readonly findings = new Set<string>();
}

/** How far the repetition of a test has come. */
export interface FurtherRun {
  /** From 1. */
  run: number;
  /** That run is over, and our own work is under way. */
  isOver: boolean;
}

/** How far a file has come. Should the process die, the last of these says where. */
export type Progress =
  | { phase: 'running'; place: Place; placeId: string; note?: string; further?: FurtherRun }
  /** The file's tests are over, and their finalizers run or its environment is torn down. */
  | { phase: 'settling' };

/** What a file's session tells the supervisor, and asks of it, while the file runs. */
export interface SupervisorLink {
  journal: (progress: Progress) => void;
  /** These two hand over at once what further runs have shown, since those of the next test may end the process. */
  sendRepeated: (repeated: Repeated) => Promise<void> | void;
  sendSeen: (seen: Seen) => Promise<void> | void;
  /** Gives one answer for each, in order. Absent where the supervisor reads of the session only after its end. */
  findWrites?: (damage: Damage[]) => Promise<(Write | null)[]>;
  /** Takes each place's misuse as the place ends, where a run after a crash may not get so far. */
  keepMisuse?: (kept: KeptMisuse) => void;
  /** Absent where no process that is spawned can be checked. */
  children?: Children;
}

/** What a file's session needs of its process. */
export interface ProcessParts {
  supervisor: SupervisorLink;
  core: Core;
  history: History;
  spareDescriptors: SpareDescriptors;
  spawns: SpawnWatch;
  /** Sentences on what cannot be checked in this thread. */
  threadNotices(): string[];
}

/** What a file's session needs of its test runner. */
export interface RunnerHooks {
  /** Runs our own slow work with the running test's timeout stopped. */
  untimed<T>(work: () => Promise<T>): Promise<T>;
  sourceMapOf?: SourceMapOf;
  /** Whether a module that is no test file has made this call as it loaded, where the core was not told of that. */
  wasLoading?: (caller: RawCaller) => boolean;
  /** No test runner has shown itself so far, so the top level is all that the process does. */
  isProcess?: () => boolean;
}

/** What the parts of a file's session share. Nothing outside this folder sees it. */
export class FileState {
  readonly core: Core;
  readonly history: History;
  readonly options: Options;
  readonly places: Places;
  readonly timeline: Timeline;
  readonly blame: Blame;
  readonly descriptors: OpenDescriptors;
  /** Sentences for the summary. */
  readonly notices = new Set<string>();
  /** Set while a test is being repeated. */
  further: FurtherRun | undefined;
  #builder: FindingBuilder | undefined;

  constructor(
    readonly parts: ProcessParts,
    readonly file: TestFile,
    readonly plan = FIRST_RUN,
    readonly runner: RunnerHooks = { untimed: (work) => work() },
  ) {
    const core = (this.core = parts.core);
    this.history = parts.history;
    this.options = file.project.options;
    this.places = new Places(plan);
    this.timeline = new Timeline(core);
    this.blame = new Blame(core, this.timeline);
    this.descriptors = new OpenDescriptors(core);
  }

  /** The test file that holds the place. */
  pathOf(place: Place): string {
    return place.path ?? this.file.path;
  }

  /** Symbols, messages and suppressions, which a clean file never loads. */
  get builder(): FindingBuilder {
    if (this.#builder) return this.#builder;
    const { FindingBuilder } = module.require('./finding-builder') as typeof import('./finding-builder');
    return (this.#builder = new FindingBuilder(this.file.project, this.core, this.runner.sourceMapOf));
  }

  /** Should the process die, it died here. The `note` then joins the crash's finding. */
  journal(place: Place, note?: string): void {
    this.parts.supervisor.journal({
      phase: 'running',
      place,
      placeId: this.places.idOf(place),
      note,
      further: this.further,
    });
  }
}
