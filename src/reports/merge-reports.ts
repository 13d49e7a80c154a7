import { join, relative } from 'node:path';
import { excerptKey } from '../messages/source-excerpt';
import { isInside } from '../messages/words';
import type { Report } from './report';

const PATH_FIELDS = new Set(['path', 'file', 'module']);

/** Shards run on machines that may keep the checkout in different folders. */
function moveTo(repoRoot: string, report: Report): Report {
  if (report.repoRoot === repoRoot) return report;
  const move = (path: string): string =>
    isInside(report.repoRoot, path) ? join(repoRoot, relative(report.repoRoot, path)) : path;
  const moved: Report = JSON.parse(JSON.stringify(report), (field, value: unknown) =>
    PATH_FIELDS.has(field) && typeof value === 'string' ? move(value) : value,
  );
  return { ...moved, repoRoot, rootDir: move(report.rootDir), uncheckedFiles: report.uncheckedFiles.map(move) };
}

function distinct<T>(items: T[], keyOf: (item: T) => string = String): T[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

/** One report from several. A file that ran in two of them is kept twice, unless both hold the very same run. */
export function mergeReports(first: Report, others: Report[]): Report {
  const all = [first, ...others.map((report) => moveTo(first.repoRoot, report))];
  const files = all.flatMap((report) => report.files);
  const excerpts = all.flatMap((report) => report.excerpts);
  return {
    ...first,
    rootDir: all.every(({ rootDir }) => rootDir === first.rootDir) ? first.rootDir : first.repoRoot,
    files: distinct(files, (file) => JSON.stringify(file)),
    notices: distinct(all.flatMap(({ notices }) => notices)),
    failures: distinct(all.flatMap(({ failures }) => failures)),
    uncheckedFiles: distinct(all.flatMap(({ uncheckedFiles }) => uncheckedFiles)),
    excerpts: distinct(excerpts, excerptKey),
  };
}
