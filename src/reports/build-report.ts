import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { diagnose } from '../messages/diagnose';
import { sourcePlace } from '../messages/frames';
import { excerptKey, readExcerpt, type SourceExcerpt } from '../messages/source-excerpt';
import { isInside } from '../messages/words';
import type { FileRecord } from '../records/run';
import { REPORT_FORMAT, REPORT_VERSION, type Report } from './report';

function findRepoRoot(rootDir: string): string {
  for (let folder = rootDir; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, '.git'))) return folder;
  }
  const workspace = process.env.GITHUB_WORKSPACE;
  return workspace && isInside(workspace, rootDir) ? workspace : rootDir;
}

export function readExcerpts(files: FileRecord[]): SourceExcerpt[] {
  const places = files
    .flatMap(({ tests }) => tests.flatMap(({ findings }) => findings))
    .flatMap((finding) => diagnose(finding).stacks.flatMap(({ stack }) => sourcePlace(stack) ?? []));
  const distinct = new Map(places.map((place) => [excerptKey(place), place]));
  return [...distinct.values()].flatMap((place) => readExcerpt(place) ?? []);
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
