import type { Finding, Stack } from './finding';

export interface Amount {
  blocks: number;
  bytes: number;
}

export function sumAmounts(amounts: Amount[]): Amount {
  const sum = { blocks: 0, bytes: 0 };
  for (const { blocks, bytes } of amounts) {
    sum.blocks += blocks;
    sum.bytes += bytes;
  }
  return sum;
}

/** Owned allocations of one test. */
export interface Totals extends Amount {
  peakBytes: number;
  retained: Amount;
  lost: Amount;
}

/** What one site did in one test. */
export interface SiteUsage {
  /** Index into the file's `stacks`. */
  stack: number;
  allocated: Amount;
  retained: Amount;
  lost: Amount;
}

/** Where in a test file something happened. */
export interface Place {
  kind: 'test' | 'beforeAll' | 'afterAll' | 'topLevel';
  /** The titles of the enclosing `describe` blocks, then the test's own. */
  titles: string[];
  /** Counts earlier places of the file that have the same kind and titles. */
  occurrence: number;
  /**
   * Its test file, where a session has several and this is not the first. `splitByFile` takes it out of the record.
   * @hidden
   */
  path?: string;
}

export const TOP_LEVEL: Place = { kind: 'topLevel', titles: [], occurrence: 0 };

/** The same for the same place in each run of a session. */
export const placeKey = ({ kind, titles, occurrence, path }: Place): string =>
  JSON.stringify([kind, titles, occurrence, path]);

export interface TestRecord {
  place: Place;
  status: 'passed' | 'failed';
  /** Milliseconds since the epoch. */
  startedAt: number;
  /** Whether it called an addon or made an owned block. */
  touchedNative: boolean;
  totals: Totals;
  /** Set where a baseline judges only this part of the totals: what the thread that runs the tests allocated. */
  ownThread?: Amount;
  /** How many more times the deep level ran it. Absent where it was not repeated to the end. */
  furtherRuns?: number;
  /** Owned bytes alive in the worker as the test ended. */
  liveBytes: number;
  /** What it has added to those, or taken from them where this is negative. The places inside it have their own. */
  riseBytes?: number;
  /** Where its file declares it. Filled only in report files, where a finding has no line of that file. */
  line?: number;
  /** Filled only where a report needs it. */
  sites: SiteUsage[];
  findings: Finding[];
}

export interface AddonRecord {
  path: string;
  /** The name of an allocator built into the addon, whose blocks the core cannot see. */
  ownAllocator?: string;
}

export interface SuppressionUse {
  file: string;
  line: number;
  text: string;
  matches: number;
}

/** Everything that one test file yields. It is plain data, and crosses from the worker as it is. */
export interface FileRecord {
  path: string;
  project?: string;
  /** It is the script of a process that was judged as a whole. Its top level is all that the process did. */
  isProcess?: true;
  /** Tests that ran, and the hooks and top level of the file. */
  tests: TestRecord[];
  stacks: Stack[];
  addons: AddonRecord[];
  suppressions: SuppressionUse[];
  /** Sentences for the summary: detectors that were off, limits reached, processes that ran unchecked. */
  notices: string[];
}

export interface RunRecord {
  rootDir: string;
  files: FileRecord[];
  /** Sentences about the whole run, such as projects that ran unchecked or baseline entries now fixed. */
  notices: string[];
}
