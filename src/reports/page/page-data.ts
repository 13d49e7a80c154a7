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
  /** Every frame, with its whole name. */
  frames: string[];
}

export interface PageDump {
  start: number;
  hex: string;
  damaged: number[];
  blockSize: number;
}

export interface PageBug {
  /** Its code, or its kind. */
  rule: string;
  tone: 'fault' | 'warning' | 'quiet';
  /** Why it failed nothing, where there is a reason. */
  excuse?: string;
  headline: string;
  site: string;
  stacks: PageStack[];
  dump?: PageDump;
  remarks: string[];
  suppression?: string;
  /** Indexes into `tests`. */
  tests: number[];
}

export type PageSite = [stack: number, allocated: number, retained: number, lost: number];

export interface PageTest {
  name: string;
  /** Index into `files`. */
  file: number;
  status: 'fault' | 'failed' | 'passed';
  /** In the order of `columns`. */
  figures: number[];
  startedAt: number;
  liveBytes: number;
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
  columns: string[];
  files: string[];
  tests: PageTest[];
  frames: PageFrame[];
  /** Indexes into `frames`, outermost first. */
  stacks: number[][];
}
