import type { RawCrash } from '../core/raw';
import type { Options } from '../options/types';
import type { CrashFinding, Finding } from '../records/finding';
import type { SuppressionUse } from '../records/run';
import { withFingerprint } from '../verdicts/fingerprint';
import { describeFailedAllocation } from './failed-allocation';
import { Judge } from './judge';

export interface Death {
  signal: string | null | undefined;
  exitCode: number | null | undefined;
  /** The last that the worker passed to `noteForCrash`. */
  note: string | undefined;
}

/** The verdict on a worker that died, from what its core wrote down or, failing that, from how it ended. */
export function judgeCrash(
  crash: RawCrash | undefined,
  death: Death,
  options: Options,
  rootDir: string,
): Promise<{ findings: Finding[]; failures: string[]; uses: SuppressionUse[] }> {
  const judge = new Judge(
    { options, rootDir, mapPosition: (position) => position },
    { stack: (site) => crash?.stacks[site] ?? [], caller: () => [] },
  );
  judge.stacks.prepare(Object.keys(crash?.stacks ?? {}).map(Number));
  const cause = crash?.cause ?? death.signal ?? 'exit';
  const exitCode = crash?.exitCode ?? death.exitCode ?? undefined;
  const notes = [
    ...(crash?.inFinalizer ? ['It happened in a finalizer, perhaps of an object that an earlier test made.'] : []),
    ...(crash?.failed ? [describeFailedAllocation(crash.failed, judge.stacks, rootDir)] : []),
    ...(death.note ? [death.note] : []),
  ];
  const finding: CrashFinding = withFingerprint({
    kind: 'crash',
    verdict: 'fails',
    cause,
    ...(cause === 'exit' && exitCode !== undefined && { exitCode }),
    ...(crash?.address !== undefined && { address: crash.address }),
    stackOverflow: crash?.stackOverflow ?? false,
    stack: judge.stacks.of({ site: crash?.site ?? 0 }),
    ...(notes.length > 0 && { notes }),
  } as const);
  const findings = [finding, ...judge.misuse(crash?.misuse ?? [])];
  const failures = judge.format(findings.filter(({ verdict }) => verdict === 'fails'));
  return Promise.resolve({ findings, failures, uses: judge.suppressionUses });
}
