import type { Access, CrashMoment, DetailName, MisuseCode, PatternPointer } from './codes';

/** Whose code a frame is. `system` is libc, the C++ runtime and the loader. */
export type FrameOwner = 'addon' | 'node' | 'system' | 'tooling' | 'unknown';

/**
 * @asType integer
 * @minimum 0
 */
type LineNumber = number;

/** One native frame. An inlined function is a frame of its own, with the offset of the code that holds it. */
export interface Frame {
  /** Absolute path of the binary; empty for generated code. */
  module: string;
  offset: number;
  owner: FrameOwner;
  /** Demangled, and whole: only the display shortens it. A Rust name has no generic arguments. */
  function?: string;
  /** Absolute where the debug information allows. */
  file?: string;
  line?: LineNumber;
  /** Set for Rust code, and in an addon with Rust in it for a frame whose language nothing tells. */
  rust?: {
    /** The mangled name, where it has one. */
    symbol?: string;
    /** Whether it seems to be of the standard library. A `file` has the last word. */
    looksStandard?: true;
  };
}

/** The JavaScript line that made a native call, after source maps. */
export interface CalledFrom {
  file: string;
  line: LineNumber;
  column: number;
}

/** Native frames, innermost first, and the JavaScript line behind them where it is known. */
export interface Stack {
  frames: Frame[];
  /** The innermost line that the user wrote. */
  calledFrom?: CalledFrom;
  /** The lines of installed packages between the native call and `calledFrom`, innermost first. */
  through?: CalledFrom[];
  /** The user's lines that led to `calledFrom`, innermost first. */
  outer?: CalledFrom[];
  /** What JavaScript called, such as `Canvas.encode`. Set only where the frames do not name it. */
  method?: string;
}

/** What one JavaScript caller has made of a group. */
export interface Share {
  /** The user's lines, innermost first. Empty where they are not known. */
  lines: CalledFrom[];
  blocks: number;
  bytes: number;
}

/** Blocks, handles or descriptors that came from one stack. */
export interface BlockGroup {
  resource: 'block' | 'handle' | 'descriptor' | 'mapping';
  /** The creating call, such as `malloc`, `operator new[]`, `napi_create_reference` or `open`. */
  allocator: string;
  blocks: number;
  bytes: number;
  /** The size of each block, where they all agree. */
  blockSize?: number;
  /** What the descriptors refer to. */
  paths?: string[];
  stack: Stack;
  /** Set where there are several callers, largest first. The JavaScript lines of `stack` are then those of one. */
  shares?: Share[];
}

interface FindingBase {
  /** Names the bug across rebuilds, moved lines, machines and tests. */
  fingerprint: string;
  /** `fails` counts against its test, `shown` is only displayed, and the rest say what excused it. */
  readonly verdict: 'fails' | 'shown' | 'suppressed' | 'allowed' | 'known' | 'expected';
  /** A line for the suppressions file that matches this finding. */
  suppression?: string;
  /** Further sentences for the message, such as the advice to warm up. */
  notes?: string[];
  /** Set where only the deep level finds it or fails a test for it: in the test's first run, or in a further one. */
  deepOnly?: 'firstRun' | 'furtherRun';
}

/** What keeps retained memory alive. */
export interface Holder {
  /** From the root down, such as `the global replyCache (src/cache.cc:12)`. Findings that agree in it are shown as one. */
  description: string;
  /** The same, with one entry for each link. */
  chain?: string[];
  /** How many other blocks lie between the holder and this memory. */
  through: number;
  /** Set where it belongs to a new wrapper, which only the test's variables, a mock's record or a pending timer hold. */
  byTest?: true;
}

export interface LeakFinding extends FindingBase, BlockGroup {
  kind: 'lost' | 'retained';
  /** Blocks that only these lost ones point to. They are not part of `blocks` and `bytes`. */
  holds: BlockGroup[];
  /** These are strong references, which nothing holds but what they keep alive. */
  closesCycle?: true;
  holder?: Holder;
}

/** Memory that stays reachable and grows with repetition. */
export interface GrowthFinding extends FindingBase, BlockGroup {
  kind: 'growth';
  runs: number;
  bytesPerRun: number;
  holder?: Holder;
}

/**
 * Memory that waited for finalizers, and that V8 was not told of. `blocks` counts the objects, and `allocator` is the
 * call that gave them their finalizer.
 */
export interface UnreportedFinding extends FindingBase, BlockGroup {
  kind: 'unreported';
  /** Their class in JavaScript, unless they are plain objects. */
  className?: string;
  /** How much of `bytes` V8 was told of. */
  declaredBytes: number;
  /** Set where the addon has an allocator of its own, so that `bytes` is what was resident. */
  isEstimate?: true;
}

/** Bytes around the damage, for a hex view. */
export interface MemoryDump {
  /** Offset of the first byte from the start of the block. */
  start: number;
  hex: string;
  /** Offsets from the start of the block. */
  damaged: number[];
}

/** How native code came by memory that JavaScript has since collected. */
export interface Borrowing {
  /** `Buffer` also stands for a typed array or an ArrayBuffer. */
  what: 'Buffer' | 'wrapper';
  /** Pending work pointed to it. Otherwise the address was kept for later, and only the deep level is sure to see that. */
  inWork: boolean;
  /** No access was seen, so this is only a warning. */
  lingers: boolean;
  /** Where the addon got the address, or queued the work. */
  stack: Stack;
}

/** Tells the faults of one code apart. A number that is absent is 0. */
export interface Detail {
  what: DetailName;
  /** What the program gave, such as the size in a `delete`. */
  given?: number;
  /** What it should have given, or not exceeded. */
  limit?: number;
}

/** The write behind damage that was found later, as a second run has caught it. */
export interface Pinpointed {
  stack: Stack;
  /** The test that ran again, where that was another one with the same damage. */
  elsewhere?: string;
}

export interface MisuseFinding extends FindingBase {
  kind: 'misuse';
  code: MisuseCode;
  access: Access;
  /** The call that did it, such as `memcpy` or `operator delete`; absent for a plain load or store. */
  operation?: string;
  /** How many times it happened. */
  count: number;
  /** `allocator` is `Buffer` for the memory of a Buffer, typed array or ArrayBuffer. */
  block?: { size: number; allocator: string; freed: boolean };
  /** From the start of the block: of the first wrong byte, of where a call began, or of the pointer released. */
  offset?: number;
  /** How many bytes were damaged, or how many the call covered. */
  length?: number;
  detail?: Detail;
  /** Absent when the damage was found later, by its guard bytes. */
  accessStack?: Stack;
  pinpointed?: Pinpointed;
  allocationStack?: Stack;
  freeStack?: Stack;
  borrowed?: Borrowing;
  dump?: MemoryDump;
}

export type CrashDetail = PatternPointer | 'smashedStack' | 'unloadedCode' | 'javaScriptHeap';

export interface CrashFinding extends FindingBase {
  kind: 'crash';
  /** A signal's name, or `exit`. */
  cause: string;
  exitCode?: number;
  /** The address that faulted, in hexadecimal. */
  address?: string;
  stackOverflow: boolean;
  detail?: CrashDetail;
  /** The addon in whose code or call it happened. */
  module?: string;
  moment?: CrashMoment;
  stack: Stack;
}

/** A test's totals rose above its baseline. */
export interface BudgetFinding extends FindingBase {
  kind: 'budget';
  measure: 'blocks' | 'bytes' | 'peakBytes';
  limit: number;
  actual: number;
  heaviest: BlockGroup[];
}

export type Finding = LeakFinding | GrowthFinding | UnreportedFinding | MisuseFinding | CrashFinding | BudgetFinding;

/** V8 has ended the process. That fails a test as a crash does, but is no fault of native code. */
export function isOutOfHeap(finding: Finding): boolean {
  return finding.kind === 'crash' && finding.detail === 'javaScriptHeap';
}

export function withNote<T extends Finding>(finding: T, note: string): T {
  return { ...finding, notes: [...(finding.notes ?? []), note] };
}
