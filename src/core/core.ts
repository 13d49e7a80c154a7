import type { Amount } from '../records/run';
import type { Census } from './census';
import type { Aim } from './leaks';
import type {
  CallerId,
  CheckDepth,
  FailureOutcome,
  FailurePlan,
  Fill,
  Mark,
  Placement,
  RawBlock,
  RawCaller,
  RawCheck,
  RawDescriptor,
  RawFrame,
  RawGroup,
  RawLeak,
  RawModule,
  RawUsage,
  RawWaiting,
  SiteId,
  SiteKey,
} from './raw';

export interface Meter {
  /** The peak so far. */
  peakBytes(): number;
  close(): RawUsage;
}

/** The preloaded core, as the rest of the worker sees it. */
export interface Core {
  /**
   * Starts a test file: every site is sampled afresh, and the calls of earlier files are forgotten. A log, profile or
   * trace that an addon asks for from here on goes into `reportDir`.
   */
  beginFile(reportDir: string): void;
  snapshot(): Mark;

  /** Whether a test has loaded an addon, or used node:ffi. */
  hasAddons(): boolean;
  /** Whether `probeFfi` has shown it from where node:ffi calls. */
  knowsFfi(): boolean;
  /** The binaries loaded since the process started. */
  modules(): RawModule[];

  /**
   * Gives the place that is being entered its own guard-page samples, and its own allowance of JavaScript stacks for
   * calls that allocate and for calls that free.
   */
  renewBudgets(): void;
  /**
   * Counts owned allocations until it is closed; up to four may be open. Open the test's own first. Its peak may be
   * off by 64 KiB for each thread that allocates in a hot loop, and the others are exact.
   */
  openMeter(): Meter;

  /**
   * Hands over the misuse recorded so far, after checking guard bytes and freed blocks. Each fault comes once.
   * `routine` covers owned blocks and Buffers, and may skip a turn on a large heap; `thorough` never skips;
   * `whole` adds Node's own blocks. Where a place ends, what its new Buffers still lack will not be written.
   */
  check(depth: CheckDepth, endsPlace?: boolean): RawCheck;
  /** Hands over sentences about limits that were reached, and about what this Node does not let the core see. */
  takeNotices(): string[];
  /** Makes writes to the standard output and error wait where their pipe is full. */
  blockOutput(): void;
  /** Has this thread's stack reported, once, if it is in owned code after that long. 0 takes it back. */
  watch(milliseconds: number): void;
  /** Has the kernel end this process when its parent ends. */
  dieWithParent(): void;
  /**
   * Once there is an addon, a signal that would end the process waits a moment for `takeEndingSignal`. Whoever gets
   * `true` from that has a while longer, and then calls `dieOfEndingSignal`.
   */
  delayEndingSignals(): void;
  takeEndingSignal(): boolean;
  dieOfEndingSignal(): void;

  /** Collects garbage and runs finalizers while blocks made after `since` keep going away. */
  settle(since: Mark): Promise<void>;
  /** What is alive from the intervals between `marks`, which ascend. It neither settles nor scans. */
  liveGroups(marks: Mark[]): RawGroup[];
  /**
   * Settles, scans, and classifies what is alive from the intervals and, if asked, of what `keepRetained` has kept. It
   * does nothing where nothing is alive, and throws a `ScanError` where it cannot look.
   */
  findLeaks(marks: Mark[], withKept?: boolean, aim?: Aim): Promise<RawLeak[]>;
  /** The same for a process that is ending, whose event loop will not turn again. Most finalizers need that. */
  findLeaksNow(marks: Mark[], withKept: boolean): RawLeak[];
  /** Does those turns ahead of it: settles, and condemns the cycles that are lost. */
  prepareScan(marks: Mark[]): Promise<void>;
  /** Whether an object has been given a finalizer since then. */
  hasFinalizers(since: Mark): boolean;
  /**
   * After a `findLeaks` with what was kept: keeps what it found that native code holds. Each pair of marks in
   * `stretches` bounds new blocks to take in, under the number of their file.
   */
  keepRetained(file: number, stretches: Mark[]): void;
  /** Leaves out of later scans what the last `findLeaks` found lost and, if asked, what it found retained. */
  dismissLeaks(retainedToo: boolean): void;
  /** Scans for who holds what. */
  withCensus<T>(work: (census: Census) => T): T | undefined;
  /** What owned code has opened and not closed. */
  openDescriptors(): RawDescriptor[];

  iterate(since: Mark): RawBlock[];
  info(target: bigint | ArrayBufferView | ArrayBuffer): RawBlock | null;
  live(): Amount;
  /**
   * What owned code has mapped for itself, while loading too: one group for each site. `bytes` is what is resident,
   * and a file's pages never count.
   */
  ownMappings(): RawGroup[];
  /** Whether that much could be waiting for finalizers, unknown to V8, since the place's meter was opened. */
  mayBeWaiting(bytes: number): boolean;
  /** What finalizers have freed since then, of what was made since then, for objects of at least that size. */
  waiting(leastObjectBytes: number): RawWaiting;

  /** For the blocks and Buffers that are made from now on. No sampling follows in this process. */
  guardAll(placement: Placement, fill: Fill): void;
  /** These two make exceptions to that, before the first owned block is made. Such a site keeps the usual fill. */
  guardSite(key: SiteKey, placement: Placement): void;
  guardBuffers(size: number, placement: Placement): void;

  armFailure(plan: FailurePlan): void;
  disarmFailure(): FailureOutcome;

  siteKey(site: SiteId): SiteKey;
  stack(site: SiteId): RawFrame[];
  caller(caller: CallerId): RawCaller;
}
