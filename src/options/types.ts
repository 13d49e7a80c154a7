export type GuardPages = 'sample' | 'upper' | 'lower' | 'off';
export type ReportFormat = 'json' | 'html' | 'sarif' | 'pprof';

/** The options of one project, validated, with defaults filled in and paths made absolute. */
export interface Options {
  level: 'standard' | 'deep';
  /** At the deep level, the least number of further runs for a test that has retained something. */
  repeat: number;
  leaks: 'lost' | 'strict' | 'off';
  guardPages: GuardPages;
  /** Whether a test runs again, to get the line of a write that was found later. */
  pinpoint: boolean;
  /** Whether the Node processes that a test spawns are checked, and that test blamed. */
  children: boolean;
  suppressions: string[];
  baseline: string | undefined;
  baselineTolerance: number | 'off';
  reports: ReportFormat[];
  reportDir: string;
  core: string;
  unsupported: 'warn' | 'fail';
}

/** Test files that share their options. */
export interface Project {
  id: string;
  /** For users, where a run has several. */
  name?: string;
  rootDir: string;
  options: Options;
}

export interface TestFile {
  path: string;
  project: Project;
}
