// The one scan at the end of a file, which gives each visit what it has left alive.
import { relative } from 'node:path';
import { ScanError } from '../core/leaks';
import type { Mark, RawLeak } from '../core/raw';
import { groupBy } from '../records/group-by';
import type { FileState } from './file-state';
import { touchedNative } from './timeline';

const UNFINALIZED =
  'A process ended by process.exit() or a signal, so its last finalizers never ran, and what they would lose went unseen.';

export interface Scanned {
  leaks: RawLeak[];
  /** Why it could not look. */
  failures: string[];
}

export class FileScan {
  readonly #marks: Mark[];
  /** A file that has not touched native code can have lost nothing of what earlier ones kept. */
  readonly #withKept: boolean;
  readonly #seeksLeaks: boolean;
  readonly #failures: string[] = [];

  constructor(private readonly state: FileState) {
    const { core, timeline, blame, options } = state;
    if (blame.hasUncheckedVisits) blame.checkHeap('thorough');
    this.#marks = [...timeline.intervals.map(({ start }) => start), core.snapshot()];
    this.#withKept = timeline.visits.some(touchedNative);
    this.#seeksLeaks = timeline.intervals.length > 0 && options.leaks !== 'off';
  }

  /** Runs the file's finalizers first. */
  async run(): Promise<Scanned> {
    const { core, timeline, descriptors, options } = this.state;
    if (!this.#seeksLeaks) {
      if (timeline.intervals.length > 0) await core.settle(timeline.start);
      return this.#conclude([]);
    }
    let leaks: RawLeak[] = [];
    try {
      leaks = await core.findLeaks(this.#marks, this.#withKept, options.leaks === 'strict' ? 'all' : 'lostBlocks');
      if (this.#withKept) core.keepRetained(this.state.history.files.length, this.#marksToKeep());
    } catch (error) {
      this.#noteFailure(error);
    }
    return this.#conclude(leaks.concat(await descriptors.take(this.#marks)));
  }

  /** For a process that is ending. Unless it `isSettled`, what is retained may only be waiting for its finalizer. */
  runNow(isSettled: boolean): Scanned {
    const { core, timeline, descriptors, notices } = this.state;
    let leaks: RawLeak[] = [];
    try {
      if (this.#seeksLeaks) leaks = core.findLeaksNow(this.#marks, this.#withKept);
    } catch (error) {
      this.#noteFailure(error);
    }
    if (this.#seeksLeaks) leaks = leaks.concat(descriptors.takeNow(this.#marks));
    const isRetained = ({ state }: RawLeak): boolean => state === 'retained';
    if (!isSettled && leaks.some(isRetained) && core.hasFinalizers(timeline.start)) {
      notices.add(UNFINALIZED);
      for (const leak of leaks.filter(isRetained)) leak.mayBeDue = true;
    }
    return this.#conclude(leaks);
  }

  #noteFailure(error: unknown): void {
    if (!(error instanceof ScanError)) throw error;
    const { path, project } = this.state.file;
    this.#failures.push(`In ${relative(project.rootDir, path)}: ${error.message}`);
  }

  #conclude(leaks: RawLeak[]): Scanned {
    const { timeline, blame } = this.state;
    blame.checkHeap('whole', { settled: true });
    for (const leak of this.#madeWhileLoading(leaks)) leak.interval = -1;
    for (const leak of leaks) timeline.intervals[leak.interval]?.visit.leaks.push(leak);
    return { leaks, failures: this.#failures };
  }

  /** Only the first of many calls that are alike have a JavaScript stack, and those speak for the rest. */
  #madeWhileLoading(leaks: RawLeak[]): RawLeak[] {
    const { core, runner } = this.state;
    const { wasLoading } = runner;
    if (!wasLoading) return [];
    return [...groupBy(leaks, ({ interval, site }) => `${interval} ${site}`).values()].flatMap((alike) => {
      const called = alike.filter(({ caller }) => caller !== 0);
      const loaded = called.filter(({ caller }) => wasLoading(core.caller(caller)));
      return loaded.length > 0 && loaded.length === called.length ? alike : loaded;
    });
  }

  /** The intervals whose retained blocks a later file may be failed for. Each pair of marks is one. */
  #marksToKeep(): Mark[] {
    const { timeline, options, places } = this.state;
    // Those get their verdict now.
    if (options.leaks === 'strict') return [];
    return timeline.intervals.flatMap(({ visit, judged }, index) =>
      judged && !visit.failed && !places.allowsLeaks(visit.place) ? this.#marks.slice(index, index + 2) : [],
    );
  }
}
