import { now } from '../core/clock';
import type { Core, Meter } from '../core/core';
import type { Mark, RawLeak, RawMisuse, RawUsage, RawWaitingGroup } from '../core/raw';
import type { Finding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, TOP_LEVEL, type Place } from '../records/run';
import type { ProcessVerdict } from './children';

export interface BlamedMisuse extends RawMisuse {
  /** Why this place gets the blame, where that is not plain. */
  note?: string;
}

/** One run of a place, and all that it is blamed for. A test that is retried has several. */
export interface Visit {
  readonly place: Place;
  readonly start: Mark;
  readonly startedAt: number;
  /** It failed by itself, so it gets no leak verdict. */
  failed: boolean;
  usage: RawUsage;
  liveBytes: number;
  riseBytes: number;
  /** What no check has judged. */
  misuse: BlamedMisuse[];
  /** The blocks that were ignored by a bad free. They are lost, but by the same bug. */
  readonly badlyFreed: RawMisuse[];
  /** What its checks, and the scan at the end of the file, found alive. */
  readonly leaks: RawLeak[];
  /** What it left waiting for finalizers, unknown to V8. Absent until that has been measured. */
  unreported?: RawWaitingGroup[];
  /** What its checks found, which of that the test wanted, and the errors of those that it did not await. */
  readonly checks: { findings: Finding[]; expected: Set<Finding>; errors: string[] };
  /** Where the processes that it has spawned leave their verdicts, if they are checked. */
  readonly childFolders: string[];
  /** Those verdicts, once the file has ended. */
  children: ProcessVerdict[];
}

/** A part of the heap's history. It lasts until the next begins, so work that runs on stays its test's. */
export interface Interval {
  start: Mark;
  visit: Visit;
  /** False where what is made gets no leak verdict, as in the warm-up of a check. */
  judged: boolean;
}

const NO_USAGE: RawUsage = {
  blocks: 0,
  bytes: 0,
  peakBytes: 0,
  nativeCalls: 0,
  sites: [],
  isThreaded: false,
  inBackground: false,
  ownThread: { blocks: 0, bytes: 0 },
};

export function createVisit(place: Place, start: Mark): Visit {
  return {
    place,
    start,
    startedAt: now(),
    failed: false,
    usage: NO_USAGE,
    liveBytes: 0,
    riseBytes: 0,
    misuse: [],
    badlyFreed: [],
    leaks: [],
    checks: { findings: [], expected: new Set(), errors: [] },
    childFolders: [],
    children: [],
  };
}

/** For a visit that was interrupted by others. */
function addUsage(before: RawUsage, more: RawUsage): RawUsage {
  if (before === NO_USAGE) return more;
  const bySite = groupBy([...before.sites, ...more.sites], ({ site }) => site);
  return {
    ...sumAmounts([before, more]),
    peakBytes: Math.max(before.peakBytes, more.peakBytes),
    nativeCalls: before.nativeCalls + more.nativeCalls,
    sites: [...bySite].map(([site, same]) => ({ site, ...sumAmounts(same) })),
    isThreaded: before.isThreaded || more.isThreaded,
    inBackground: before.inBackground || more.inBackground,
    ownThread: sumAmounts([before.ownThread, more.ownThread]),
  };
}

export function touchedNative({ usage }: Visit): boolean {
  return usage.nativeCalls > 0 || usage.blocks > 0;
}

/** Which place of one test file was running at each moment of the heap's history. */
export class Timeline {
  readonly start: Mark;
  readonly intervals: Interval[] = [];
  readonly visits: Visit[] = [];
  /** Those that were entered and not left. Each is interrupted by the next, as a test is by its subtest. */
  readonly open: Visit[] = [];
  #meter: Meter | undefined;

  constructor(private readonly core: Core) {
    this.start = core.snapshot();
  }

  get current(): Visit | undefined {
    return this.open.at(-1);
  }

  /** Of the current visit, so far. */
  get peakBytes(): number {
    return this.#meter?.peakBytes() ?? 0;
  }

  /** Takes the blame for what no single place can be blamed for. */
  get topLevel(): Visit {
    const entered = this.visits.find(({ place }) => place.kind === 'topLevel');
    if (entered) return entered;
    const visit = createVisit(TOP_LEVEL, this.start);
    this.visits.unshift(visit);
    return visit;
  }

  /** A place's status and totals are those of its last visit. */
  get lastVisits(): Visit[] {
    return [...groupBy(this.visits, ({ place }) => place).values()].map((visits) => visits.at(-1) as Visit);
  }

  /**
   * A thread of an addon's own works when it will, and what the thread pool does for a test then depends on how far it
   * has got. Only what the tests' own thread allocates comes out the same in each run.
   */
  variesByRun({ usage }: Visit): boolean {
    return usage.isThreaded && this.visits.some((visit) => visit.usage.inBackground);
  }

  enter(place: Place): void {
    this.#interrupt();
    const visit = createVisit(place, this.core.snapshot());
    this.visits.push(visit);
    this.open.push(visit);
    this.#run(visit, visit.start);
  }

  /** The visit that it has interrupted goes on. */
  leave(visit: Visit): void {
    const wasCurrent = visit === this.current;
    if (wasCurrent) this.#interrupt();
    this.open.splice(this.open.indexOf(visit), 1);
    if (wasCurrent && this.current) this.#run(this.current, this.core.snapshot());
  }

  /** Until the returned function is called, what happens is this visit's, and gets no leak verdict. */
  beginUnjudged(visit: Visit): () => void {
    const before = this.intervals.at(-1) as Interval;
    this.intervals.push({ start: this.core.snapshot(), visit, judged: false });
    return () => void this.intervals.push({ ...before, start: this.core.snapshot() });
  }

  /** Gives what the current visit has made since `start` no further leak verdict. */
  makeUnjudgedSince(start: Mark): void {
    const last = this.intervals.at(-1) as Interval;
    this.intervals.length = this.#indexAt(start) + 1;
    this.intervals.push({ ...last, start, judged: false }, { ...last, start: this.core.snapshot() });
  }

  visitAt(mark: Mark): Visit | undefined {
    return this.intervals[this.#indexAt(mark)]?.visit;
  }

  /** The visits that were under way at some time after `mark`. */
  visitsSince(mark: Mark): Visit[] {
    return [...new Set(this.intervals.slice(Math.max(this.#indexAt(mark), 0)).map(({ visit }) => visit))];
  }

  #run(visit: Visit, start: Mark): void {
    this.intervals.push({ start, visit, judged: true });
    this.core.renewBudgets();
    this.#meter = this.core.openMeter();
  }

  #interrupt(): void {
    const { current } = this;
    if (current && this.#meter) current.usage = addUsage(current.usage, this.#meter.close());
    this.#meter = undefined;
  }

  #indexAt(mark: Mark): number {
    return this.intervals.findLastIndex(({ start }) => start < mark);
  }
}
