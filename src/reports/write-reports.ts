import { join } from 'node:path';
import { replaceFile } from '../install/shared-files';
import type { ReportFormat } from '../options/types';
import { renderHtml } from './formats/html';
import { renderPprof } from './formats/pprof';
import { renderSarif } from './formats/sarif';
import type { Report } from './report';

export const FORMATS: Record<ReportFormat, { file: string; render: (report: Report) => string | Buffer }> = {
  json: { file: 'report.json', render: (report) => `${JSON.stringify(report)}\n` },
  html: { file: 'index.html', render: renderHtml },
  sarif: { file: 'report.sarif', render: renderSarif },
  pprof: { file: 'heap.pb.gz', render: renderPprof },
};

/** Writes each format that it can. Gives the paths of those, and a sentence for each of the others. */
export function writeReports(
  report: Report,
  formats: Iterable<ReportFormat>,
  folder: string,
): { written: string[]; problems: string[] } {
  const written = [];
  const problems = [];
  for (const format of formats) {
    const path = join(folder, FORMATS[format].file);
    try {
      replaceFile(path, FORMATS[format].render(report));
      written.push(path);
    } catch (error) {
      problems.push(`Could not write the ${format} report to ${folder}: ${(error as Error).message}`);
    }
  }
  return { written, problems };
}
