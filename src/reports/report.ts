import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { SourceExcerpt } from '../messages/source-excerpt';
import { isInside } from '../messages/words';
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

function findRepoRoot(rootDir: string): string {
  for (let folder = rootDir; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, '.git'))) return folder;
  }
  const workspace = process.env.GITHUB_WORKSPACE;
  return workspace && isInside(workspace, rootDir) ? workspace : rootDir;
}

/** The report of a run, without excerpts: only report files need those. */
export function buildReport(run: Omit<Report, 'format' | 'version' | 'repoRoot' | 'excerpts'>): Report {
  return {
    format: REPORT_FORMAT,
    version: REPORT_VERSION,
    repoRoot: findRepoRoot(run.rootDir),
    ...run,
    files: run.files.toSorted((a, b) => (a.path < b.path ? -1 : Number(a.path > b.path))),
    excerpts: [],
  };
}
