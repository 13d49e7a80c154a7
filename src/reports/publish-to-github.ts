import { appendFileSync } from 'node:fs';
import { renderAnnotations, renderJobSummary } from './formats/github';
import type { Report } from './report';
import { disarm } from './terminal/screen';

/** Prints the annotations and adds to the job summary. A summary that cannot be written fails nothing. */
export function publishToGitHub(report: Report, print: (line: string) => void): void {
  renderAnnotations(report).forEach((line) => print(line));
  const summaryFile = process.env.GITHUB_STEP_SUMMARY;
  if (!summaryFile) return;
  try {
    appendFileSync(summaryFile, renderJobSummary(report));
  } catch (error) {
    print(disarm(`jest-mpatrol could not write the job summary: ${(error as Error).message}`));
  }
}
