import type { SourceExcerpt } from '../messages/source-excerpt';
import type { RunRecord } from '../records/run';

export const REPORT_FORMAT = 'jest-mpatrol-report';
export const REPORT_VERSION = 1;

/** One run, or several merged. It is the content of `report.json`, and all that any other output is made from. */
export interface Report extends RunRecord {
  format: typeof REPORT_FORMAT;
  /** Rises when a field changes its meaning or goes away, and not when one is added. */
  version: typeof REPORT_VERSION;
  /** The top of the repository that holds `rootDir`. */
  repoRoot: string;
  /** Test files that ran without being checked. */
  uncheckedFiles: string[];
  /** Faults that failed the run and belong to no test. */
  failures: string[];
  /** The source around each finding, so that a report can be rendered on another machine. */
  excerpts: SourceExcerpt[];
}
