// What the core reports, before symbols and policy. Nothing here holds a block's address in the clear, since the
// scan would take it for a pointer.
import type { Access, CrashMoment, MisuseCode } from '../records/codes';
import type { Borrowing, CalledFrom, CrashDetail, Detail, FrameOwner, MemoryDump } from '../records/finding';
import type { Amount } from '../records/run';

/** A moment in the heap's history. What is made after `snapshot()` returned `m` has a mark above `m`. */
export type Mark = number;

/** Names an interned native stack for the life of the process; 0 is "unknown". */
export type SiteId = number;

/** Names a site in any process that has the same binaries. */
export type SiteKey = number;

/** Names an interned JavaScript stack for the life of the process; 0 is "unknown". */
export type CallerId = number;

export interface RawFrame {
  module: string;
  /** The ELF address of a byte inside the calling or faulting instruction, ready for a symbolizer. */
  offset: number;
  owner: FrameOwner;
}

export interface RawCaller {
  /** The name under which the addon has registered the function that was called, or empty. */
  method: string;
  /** The addon uses V8 directly, which tells the core no name. */
  throughV8: boolean;
  /** Innermost first, before source maps, with the frames of `node_modules` and of Node still in. */
  frames: CalledFrom[];
}

/** A native stack and the JavaScript behind it. */
export interface Origin {
  site: SiteId;
  caller: CallerId;
}

export interface RawMisuse {
  code: MisuseCode;
  access: Access;
  operation?: string;
  count: number;
  /** When it was done or, where there is no `at`, found. */
  mark: Mark;
  inFinalizer: boolean;
  at?: Origin;
  block?: {
    size: number;
    allocator: string;
    freed: boolean;
    mark: Mark;
    made: Origin;
    released: Origin;
    /** For a Buffer whose damage was found as a call returned: a site that stands for the function called. */
    callee?: SiteId;
    /** It is read only at the end of a file, or when its memory is used again: Node's own, or freed by an earlier file. */
    seldomRead: boolean;
  };
  offset?: number;
  length?: number;
  detail?: Detail;
  dump?: MemoryDump;
  /** Its `mark` is when the work was queued, or else when the addon got the address. */
  borrowed?: Omit<Borrowing, 'stack'> & { at: Origin; mark: Mark };
}

export interface RawShare extends Amount {
  caller: CallerId;
}

/** Live blocks or handles that agree in interval, origin, allocator and state. */
export interface RawGroup extends Amount, Origin {
  /** They were made after `marks[interval]` and no later than `marks[interval + 1]`. */
  interval: number;
  resource: 'block' | 'handle' | 'descriptor' | 'mapping';
  allocator: string;
  blockSize?: number;
  /** What a descriptor refers to. */
  path?: string;
  /** When a typical block or handle of the group was made. */
  mark?: Mark;
  /** For growth, which joins the groups of a site: what each caller has added. */
  shares?: RawShare[];
}

export interface RawDescriptor extends Origin {
  number: number;
  mark: Mark;
  opener: string;
}

/** How a scan came to a block: see native/leaks/reach.h. */
export interface RawReach {
  /** Where the chain of pointers starts. */
  root:
    | 'pinned'
    | 'static'
    | 'thread'
    | 'threadLocal'
    | 'block'
    | 'nodeStatic'
    | 'nodeBlock'
    | 'buffer'
    | 'mapping'
    | 'code'
    | 'closedPage'
    | 'kernel'
    | 'wrapper'
    | 'none';
  /** How its last pointer was read. */
  rule: 'pointer' | 'number' | 'tagged' | 'unaligned' | 'offset';
  /** Where that pointer lies for one block of the group, in hexadecimal. */
  where: string;
}

export interface RawLeak extends RawGroup {
  /** `held` blocks are lost too, but another lost block points to them. */
  state: 'lost' | 'held' | 'retained';
  /** For `held`: the index, in the same list, of the `lost` group at the head of the chain. */
  heldBy?: number;
  /** For `lost`: these are strong references, which nothing holds but what they keep alive. */
  closesCycle?: true;
  /** For `retained` blocks and handles. */
  reach?: RawReach;
  /** For `retained`: the process has ended before its finalizers could run, and one of them might have released it. */
  mayBeDue?: true;
  /** For what an earlier file kept: that file's number in the worker, from 1. The interval is then -1. */
  keeper?: number;
}

/** A scan that tells what only wrappers hold. It numbers its blocks and handles from 0, and the wrappers after them. */
export interface RawCensus {
  firstWrapper: number;
  size: number;
  /** The references of the tests' thread whose objects are alive. */
  references: { number: number; site: SiteId; isStrong: boolean; root: RawReach['root'] }[];
}

export interface RawWrapper {
  number: number;
  /** When it was made. */
  mark: Mark;
}

/** Where the chain of pointers to one block of a census starts. */
export interface RawHolder {
  root: RawReach['root'];
  /** How many other blocks lie on that chain. */
  through: number;
  /** The root is memory that the addon has mapped itself. */
  inOwnMapping: boolean;
  /** The block or handle that the root points to. */
  first: Origin & { allocator: string };
  /** The wrapper whose data that is. */
  wrapper?: RawWrapper;
  /** Where there is none, but the block is part of an index of live wrappers: one of those. */
  listed?: RawWrapper;
  /** Where the root is Node's side of a handle. */
  handle?: Origin & { allocator: string };
  /** The static variable, or the function that the thread runs; empty for other roots. */
  inBinary: RawFrame[];
}

export interface RawUsage extends Amount {
  /** The most bytes, of the blocks made while the meter was open, that were alive at once. */
  peakBytes: number;
  /** Calls from JavaScript into N-API addons. */
  nativeCalls: number;
  /** Other threads allocated too, so the peak depends on how they were scheduled. */
  isThreaded: boolean;
  /** One of them is an addon's own, which keeps no step with the calls from JavaScript. */
  inBackground: boolean;
  /** What the thread that runs the tests allocated. */
  ownThread: Amount;
  sites: (Amount & { site: SiteId })[];
}

/** Finalized objects that come from one stack. */
export interface RawWaitingGroup extends Origin {
  /** The call that gave them their finalizer. */
  api: string;
  /** Empty where it is not known. */
  className: string;
  objects: number;
  bytes: number;
  /** How much of that V8 was told of. */
  declaredBytes: number;
  /** They lie in the addon's own mappings, where no block shows its size. */
  isEstimate: boolean;
  /** A caller may have several. */
  shares: RawShare[];
}

export interface RawWaiting {
  groups: RawWaitingGroup[];
  /** What V8 was told of for no object in particular. */
  declaredElsewhere: number;
}

export type CheckDepth = 'routine' | 'thorough' | 'whole';

export interface RawCheck {
  misuse: RawMisuse[];
  /** False when the heap was too large to check after every test, and this call left the guard bytes unread. */
  complete: boolean;
  /** Owned blocks alive, as of the last complete check. */
  live: Amount;
}

export interface RawBlock {
  /** Decoded on each read, so that holding this object does not keep the block reachable. */
  readonly address: bigint;
  size: number;
  allocator: string;
  site: SiteId;
}

export interface RawModule {
  path: string;
  owner: FrameOwner;
}

/** Where a block lies beside its guard page: see native/heap/placement.h. */
export type Placement = 'none' | 'upper' | 'tight' | 'lower' | 'watched' | 'watchedEnd';

/** What new owned blocks hold: the pattern, its opposite in every bit, or zeros. */
export type Fill = 'usual' | 'inverse' | 'zero';

export interface FailurePlan {
  /** Which owned allocation to fail, from 1; 0 fails none and only counts. */
  nth: number;
  /** Count only the allocations of this site. */
  site?: SiteId;
  throwingNew: boolean;
}

export interface FailureOutcome {
  /** How many allocations could have been failed, from any site. */
  seen: number;
  /** Their sites in order, up to a bound. */
  sites: SiteId[];
  /** Allocations by throwing `new` that the plan left alone. */
  skipped: number;
  failed?: { site: SiteId; size: number; allocator: string };
}

/** What a dying process writes down. It carries its own stacks, because the process that interned them is gone. */
export interface RawCrash {
  cause: string;
  exitCode?: number;
  address?: string;
  stackOverflow: boolean;
  detail?: CrashDetail;
  module?: string;
  moment?: CrashMoment;
  /** As for a `RawCaller`. */
  method: string;
  inFinalizer: boolean;
  site: SiteId;
  /** Misuse that had not been collected yet. */
  misuse: RawMisuse[];
  /** The allocation that a failure plan had failed. */
  failed?: FailureOutcome['failed'];
  stacks: Record<SiteId, RawFrame[]>;
}
