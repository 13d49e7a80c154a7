// What the page is given. All wording is done beforehand, by the code that words the other outputs.

export interface PageSource {
  path: string;
  line: number;
  firstLine: number;
  lines: string[];
}

export interface PageStack {
  title: string;
  source?: PageSource;
  rows: string[];
  /** Every frame with its whole name, and every JavaScript line. Set where the rows leave something out. */
  whole?: string[];
  isEffect?: true;
}

export interface PageDump {
  start: number;
  hex: string;
  damaged: number[];
  blockSize: number;
}

/** What one test has of a bug. */
export interface PagePart {
  /** Index into `tests`. */
  test: number;
  /** Set where it is not the bug's. */
  headline?: string;
}

export interface PageBug {
  /** Its code, or its kind. */
  rule: string;
  fingerprint: string;
  tone: 'fault' | 'warning' | 'quiet';
  /** Why it failed nothing, where there is a reason. */
  excuse?: string;
  headline: string;
  site: string;
  /** From the root down to the memory. */
  holders?: string[];
  stacks: PageStack[];
  dump?: PageDump;
  remarks: string[];
  suppressions: string[];
  parts: PagePart[];
}

export type PageMeasure = 'allocated' | 'retained' | 'lost';

export type PageSite = [stack: number, allocated: number, retained: number, lost: number];

export interface PageTest {
  name: string;
  /** `hook` also stands for a file's top level. */
  kind: 'test' | 'hook' | 'process';
  /** Index into `files`. */
  file: number;
  status: 'fault' | 'failed' | 'passed';
  /** In the order of `columns`. */
  figures: number[];
  /** Why a figure differs from the others, or from a finding's. */
  notes?: { column: string; text: string }[];
  /** What its flame graph opens on. */
  measure: PageMeasure;
  startedAt: number;
  /** Absent where a crash has left no reading. */
  live?: [bytes: number, rise: number];
  sites: PageSite[];
}

export interface PageFrame {
  name: string;
  location: string;
  library: boolean;
}

export interface PageData {
  project: string;
  state: string;
  outcome: string;
  facts: string[];
  failures: string[];
  notices: string[];
  bugs: PageBug[];
  columns: { heading: string; meaning: string }[];
  files: string[];
  tests: PageTest[];
  frames: PageFrame[];
  /** Indexes into `frames`, outermost first. */
  stacks: number[][];
}
