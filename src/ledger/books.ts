import { createRequire } from 'node:module';
import type { Core, Meter } from '../core/core';
import type { Mark, RawMisuse } from '../core/raw';
import type { Judge } from './judge';
import { spanAt, visitsSince, type Span } from './timeline';
import type { LedgerSetup } from './types';
import { createVisit, namePlace, type BlamedMisuse, type Visit } from './visit';

const load = createRequire(__filename);

/** The visit under way. */
export interface Stay {
  visit: Visit;
  meter: Meter;
  /** Set by the test's first explicit check, and awaited when the test ends. */
  finishChecks?: () => Promise<void>;
}

/** The running account of one test file. It decides whose each misuse is; judging it comes later. */
export class Books {
  readonly core: Core;
  readonly start: Mark;
  readonly spans: Span[] = [];
  readonly visits: Visit[] = [];
  /** Misuse that belongs to an earlier file, by the mark that says which. */
  readonly late: { misuse: RawMisuse; mark: Mark }[] = [];
  /** What fails the run, and no place of the file. */
  readonly runFailures: string[] = [];
  readonly notices = new Set<string>();
  readonly reportedDescriptors = new Set<string>();
  stay: Stay | undefined;

  /** When guard bytes were last read, unless that was after the latest visit or during this one. */
  private uncheckedSince: Mark | undefined;
  private loadedJudge: Judge | undefined;

  constructor(readonly setup: LedgerSetup) {
    this.core = setup.core;
    this.start = this.core.snapshot();
  }

  /** Symbols, messages and suppressions, which a clean file never loads. */
  get judge(): Judge {
    this.loadedJudge ??= new (load('./judge') as typeof import('./judge')).Judge(this.setup, this.core);
    return this.loadedJudge;
  }

  /** Takes the blame for what no single place can be blamed for. */
  get topLevel(): Visit {
    const entered = this.visits.find(({ place }) => place.kind === 'topLevel');
    if (entered) return entered;
    const visit = createVisit({ kind: 'topLevel', titles: [], occurrence: 0 }, this.start);
    this.visits.unshift(visit);
    return visit;
  }

  get hasUncheckedVisits(): boolean {
    return this.uncheckedSince !== undefined;
  }

  beginSpan(visit: Visit, judged: boolean): void {
    this.spans.push({ start: this.core.snapshot(), visit, judged });
  }

  /** Gives what the current visit has made since `start` no further leak verdict. */
  excuse(start: Mark): void {
    const { visit, judged } = this.spans.at(-1) as Span;
    this.spans.splice(this.spans.findLastIndex((span) => span.start < start) + 1, Infinity, {
      start,
      visit,
      judged: false,
    });
    this.beginSpan(visit, judged);
  }

  /** Checks the heap and books what it finds. `settled` says that only finalizers have run since the last check. */
  collect(depth: 'routine' | 'thorough' | 'whole', settled = false): void {
    const { misuse, complete, live } = this.core.check(depth);
    for (const each of misuse) this.book(each, settled);
    const visit = this.spans.at(-1)?.visit;
    if (visit && visit === this.stay?.visit) visit.liveBytes = live.bytes;
    this.uncheckedSince = complete ? undefined : (this.uncheckedSince ?? visit?.start);
  }

  private book(misuse: RawMisuse, settled: boolean): void {
    const { block, at, inFinalizer } = misuse;
    if (block && misuse.code === 'MISMAT') spanAt(this.spans, block.mark)?.visit.badlyFreed.push(misuse);
    if (block && (inFinalizer || (settled && !at && !block.seldomRead))) {
      this.bookAt(
        block.mark,
        misuse,
        'It came to light as finalizers ran, so the blame falls where the block was made.',
      );
      return;
    }
    const since = at ? undefined : block?.seldomRead ? this.start : this.uncheckedSince;
    if (since === undefined) this.bookAt(misuse.mark, misuse, inFinalizer ? 'It happened in a finalizer.' : undefined);
    else this.bookRange(visitsSince(this.spans, Math.max(since + 1, block?.mark ?? 0)), misuse);
  }

  private bookAt(mark: Mark, misuse: BlamedMisuse, note?: string): void {
    if (mark <= this.start || this.visits.length === 0) this.late.push({ misuse, mark: Math.min(mark, this.start) });
    else (spanAt(this.spans, mark)?.visit ?? this.topLevel).misuse.push({ ...misuse, note });
  }

  private bookRange(suspects: Visit[], misuse: RawMisuse): void {
    const [first, last] = [suspects[0], suspects.at(-1)];
    if (!first || !last) this.bookAt(misuse.mark, misuse);
    else if (first === last) first.misuse.push(misuse);
    else {
      const range = `between the start of ${namePlace(first.place)} and the end of ${namePlace(last.place)}`;
      const note = `The damage was done ${range}: this block was not checked after each of them. Run them one by one with -t.`;
      this.topLevel.misuse.push({ ...misuse, note });
    }
  }
}
