import type { Core } from '../core/core';
import type { Mark, SiteId } from '../core/raw';
import type { Options, TestFile } from '../options/types';
import { Blame } from './blame';
import type { FindingBuilder } from './finding-builder';
import { OpenDescriptors } from './open-descriptors';
import { FIRST_RUN, Places } from './places';
import type { SourceMapOf } from './stacks';
import { Timeline } from './timeline';

/** What outlives a test file in its process. */
export class History {
  readonly files: (TestFile & { start: Mark })[] = [];
  /** The sites that earlier files used, and the findings that they showed. Kept only for a baseline. */
  readonly sites = new Set<SiteId>();
  readonly findings = new Set<string>();
}

/** What the parts of a file's session share. Nothing outside this folder sees it. */
export class FileState {
  readonly options: Options;
  readonly places: Places;
  readonly timeline: Timeline;
  readonly blame: Blame;
  readonly descriptors: OpenDescriptors;
  /** Sentences for the summary. */
  readonly notices = new Set<string>();
  #builder: FindingBuilder | undefined;

  constructor(
    readonly core: Core,
    readonly history: History,
    readonly file: TestFile,
    plan = FIRST_RUN,
    private readonly sourceMapOf?: SourceMapOf,
  ) {
    this.options = file.project.options;
    this.places = new Places(plan);
    this.timeline = new Timeline(core);
    this.blame = new Blame(core, this.timeline);
    this.descriptors = new OpenDescriptors(core);
  }

  /** Symbols, messages and suppressions, which a clean file never loads. */
  get builder(): FindingBuilder {
    if (this.#builder) return this.#builder;
    const { FindingBuilder } = module.require('./finding-builder') as typeof import('./finding-builder');
    return (this.#builder = new FindingBuilder(this.file.project, this.core, this.sourceMapOf));
  }
}
