import type { Finding } from '../../records/finding';
import { groupBy } from '../../records/group-by';
import type { FinishedFile } from '../conclude-baseline';

function weightOf(findings: Finding[]): number {
  const weigh = (finding: Finding): number =>
    finding.kind === 'misuse' ? finding.count : 'bytes' in finding ? finding.bytes + finding.blocks : 1;
  return findings.reduce((sum, finding) => sum + weigh(finding), 0);
}

function merge([first, ...others]: [FinishedFile, ...FinishedFile[]]): FinishedFile {
  const tops = [first, ...others].flatMap(({ record }) => record.tests);
  const showings = tops.flatMap(({ findings }) => [...groupBy(findings, ({ fingerprint }) => fingerprint).values()]);
  const findings = [...groupBy(showings, ([{ fingerprint }]) => fingerprint).values()].flatMap((same) =>
    same.reduce((a, b) => (weightOf(b) > weightOf(a) ? b : a)),
  );
  const status = tops.some((top) => top.status === 'passed') ? 'passed' : 'failed';
  const tests = first.record.tests.map((top) => ({ ...top, status, findings }) as const);
  return { ...first, record: { ...first.record, tests } };
}

/** The processes of one script share an entry of the baseline, which holds each finding at the most that one has shown. */
export function mergeProcesses(finished: FinishedFile[]): FinishedFile[] {
  const processes = finished.filter(({ record }) => record.isProcess);
  const byScript = groupBy(processes, ({ record }) => record.path);
  return [...finished.filter(({ record }) => !record.isProcess), ...[...byScript.values()].map(merge)];
}
