import type { Core } from '../core/core';
import type { CheckDepth, Mark, RawMisuse } from '../core/raw';
import { namePlace } from '../messages/places';
import type { BlamedMisuse, Timeline, Visit } from './timeline';

const AT_FINALIZERS = 'It came to light as finalizers ran, so the blame falls where the block was made.';

/** Decides whose each misuse is. Judging it comes later. */
export class Blame {
  /** Misuse that belongs to an earlier file, by the mark that says which. */
  readonly late: { misuse: RawMisuse; mark: Mark }[] = [];
  /** When guard bytes were last read, unless that was after the latest visit or during this one. */
  #uncheckedSince: Mark | undefined;

  constructor(
    private readonly core: Core,
    private readonly timeline: Timeline,
  ) {}

  get hasUncheckedVisits(): boolean {
    return this.#uncheckedSince !== undefined;
  }

  /** Returns the owned bytes that are alive. `settled` says that only finalizers have run since the last check. */
  checkHeap(depth: CheckDepth, { settled = false, endsPlace = !this.timeline.current } = {}): number {
    const { misuse, complete, live } = this.core.check(depth, endsPlace);
    for (const each of misuse) this.#blame(each, settled);
    this.#uncheckedSince = complete ? undefined : (this.#uncheckedSince ?? this.timeline.intervals.at(-1)?.visit.start);
    return live.bytes;
  }

  #blame(misuse: RawMisuse, settled: boolean): void {
    const { timeline } = this;
    const { block, at, inFinalizer, borrowed } = misuse;
    // The work may well run after the test that queued it.
    if (borrowed?.inWork) return this.#blameAt(borrowed.mark, misuse);
    if (block && misuse.code === 'MISMAT') timeline.visitAt(block.mark)?.badlyFreed.push(misuse);
    if (block && (inFinalizer || (settled && !at && !block.seldomRead))) {
      return this.#blameAt(block.mark, misuse, AT_FINALIZERS);
    }
    const since = at ? undefined : block?.seldomRead ? timeline.start : this.#uncheckedSince;
    if (since === undefined)
      this.#blameAt(misuse.mark, misuse, inFinalizer ? 'It happened in a finalizer.' : undefined);
    else this.#blameRange(timeline.visitsSince(Math.max(since + 1, block?.mark ?? 0)), misuse);
  }

  #blameAt(mark: Mark, misuse: BlamedMisuse, note?: string): void {
    const { start, visits } = this.timeline;
    if (mark <= start || visits.length === 0) this.late.push({ misuse, mark: Math.min(mark, start) });
    else (this.timeline.visitAt(mark) ?? this.timeline.topLevel).misuse.push({ ...misuse, note });
  }

  #blameRange(suspects: Visit[], misuse: RawMisuse): void {
    const [first, last] = [suspects[0], suspects.at(-1)];
    if (!first || !last) this.#blameAt(misuse.mark, misuse);
    else if (first === last) first.misuse.push(misuse);
    else {
      const range = `between the start of ${namePlace(first.place)} and the end of ${namePlace(last.place)}`;
      const note = `The damage was done ${range}: this block was not checked after each of them. Run them one by one.`;
      this.timeline.topLevel.misuse.push({ ...misuse, note });
    }
  }
}
