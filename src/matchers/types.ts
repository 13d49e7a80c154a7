import type { MisuseCode } from '../records/codes';
import type { Frame, MisuseFinding } from '../records/finding';

/** The code under test. It may return a promise. */
export type Subject = () => unknown;

export interface CheckOptions {
  /** How many times to call the function first, unjudged, so that what it allocates on first use is out of the way. */
  warmup?: number;
}

export interface NoLeaksOptions extends CheckOptions {
  /** Fail for retained blocks too. */
  strict?: boolean;
  /** Call the function this many times, and fail if what it retains keeps growing. */
  runs?: number;
}

export interface LeakTotals extends CheckOptions {
  bytes?: number;
  blocks?: number;
}

export interface AllocationLimits extends LeakTotals {
  peakBytes?: number;
}

export interface SweepOptions extends CheckOptions {
  /** Fail at most this many allocations. The default is 1000. */
  max?: number;
  /** Fail only this many allocations of each site; `true` is 1. */
  perSite?: number | boolean;
  /** Fail only the allocation of this number, from 1, to replay one run. */
  only?: number;
  /** Also fail the forms of `new` that throw. */
  throwingNew?: boolean;
}

export interface ExpectNoLeaks {
  /** Nothing has been lost since this test began. */
  (options?: Pick<NoLeaksOptions, 'strict'>): Promise<void>;
  /** The function loses nothing. */
  (fn: Subject, options?: NoLeaksOptions): Promise<void>;
}

/** Gives the test, `describe` or file in which it is called no leak verdict. Misuse still fails. */
export type AllowLeaks = (reason: string) => void;

export interface MpatrolMatchers {
  /** The function loses blocks or handles; exactly these totals, if any are given. */
  toLeak(totals?: LeakTotals): Promise<void>;
  /** The function misuses the heap; in this way, if a code is given. */
  toCorruptHeap(code?: MisuseCode, options?: CheckOptions): Promise<void>;
  toCorruptHeap(options: CheckOptions): Promise<void>;
  /** The owned blocks that the function makes stay within these limits. */
  toAllocateAtMost(limits: AllocationLimits): Promise<void>;
  /** Whichever of its owned allocations fails, the function does not leak, misuse the heap or crash. */
  toSurviveAllocationFailure(options?: SweepOptions): Promise<void>;
}

/** What a matcher found, before `.not` is applied. */
export interface MatcherResult {
  pass: boolean;
  /** For the side that fails: the claim that does not hold, and the diagnosis. */
  message(): string;
}

export interface Block {
  readonly address: bigint;
  readonly size: number;
  /** The call that made it, such as `malloc` or `operator new[]`. */
  readonly type: string;
  /** Innermost first. */
  readonly stack: Frame[];
}

export interface HeapStats {
  blocks: number;
  bytes: number;
  peakBytes: number;
}

export interface Mpatrol {
  /** False where the core cannot run. */
  readonly active: boolean;
  /** A moment in the heap's history. */
  snapshot(): number;
  /** The live owned blocks that were made after the snapshot, or all of them. */
  iterate(since?: number): Block[];
  /** The live owned block that holds this address or this Buffer's memory. */
  info(target: bigint | ArrayBufferView | ArrayBuffer): Block | null;
  /** Checks the heap now, and returns this test's misuse so far. It still fails the test. */
  check(): MisuseFinding[];
  /** The owned blocks of this test that are alive, and the most bytes that were. */
  stats(): HeapStats;
}

export interface Api {
  expectNoLeaks: ExpectNoLeaks;
  allowLeaks: AllowLeaks;
  mpatrol: Mpatrol;
}

/** Where `require('jest-mpatrol')`, inside a test's sandbox, finds the API that the worker has put there. */
export const API_KEY: unique symbol = Symbol.for('jest-mpatrol.api');

/** The global object of a test file. */
export type Sandbox = Pick<typeof globalThis, 'Array' | 'Error' | 'JSON' | 'Object'> & { [API_KEY]?: Api };
