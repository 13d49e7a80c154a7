// What is said of a worker that cannot start, is overdue, or has died. A run that goes well never loads this.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { RawCrash, RawFrame } from '../core/raw';
import { formatStack } from '../messages/format-stack';
import { namePlace } from '../messages/places';
import { indent, oneLine } from '../messages/words';
import type { Project, TestFile } from '../options/types';
import type { CrashDetail, Finding, Frame } from '../records/finding';
import { groupBy } from '../records/group-by';
import type { Place, SuppressionUse } from '../records/run';
import { FindingBuilder } from '../session/finding-builder';
import type { KeptMisuse } from '../session/kept-misuse';
import { needsMethod } from '../session/methods';
import type { Judgement } from '../session/places';
import { NO_CALLER } from '../session/stacks';
import { symbolize } from '../symbols/symbolize';
import { withFingerprint } from '../verdicts/fingerprint';
import type { StopReply } from './protocol';
import { RunError } from './run-log';
import type { Exit } from './worker-process';

const OVERDUE_ROWS = 20;

/** With what the suppressions matched on the way. */
export type Judged = Judgement & { uses: SuppressionUse[] };

/** Names a limit on address space, which is the likeliest reason for a worker to fail where plain Node does not. */
function addressSpaceAdvice(): string[] {
  const bytes = /^Max address space\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
  if (bytes === undefined) return [];
  return [`Address space is limited to ${Math.round(Number(bytes) / 1024)} KiB (ulimit -v), which may be too little.`];
}

export function startFailure({ spawnError, signal, exitCode }: Exit): RunError {
  const ending = signal ? `was killed by ${signal}` : `exited with code ${exitCode}`;
  const cause = spawnError ? `could not be started: ${spawnError.message}.` : `${ending} before it could run a test.`;
  const remedy = 'Run "npx jest-mpatrol doctor" for the cause, or set MPATROL=off to run unchecked.';
  return new RunError([`A worker ${cause}`, ...addressSpaceAdvice(), remedy].join('\n'));
}

/** A test runner lets a synchronous test run on past its timeout, and so do we. This says where it is. */
export function describeOverdue({ path, project }: TestFile, place: Place, stack: RawFrame[], runner: string): string {
  const [frames = []] = symbolize([stack]);
  const subject = oneLine(`${namePlace(place)} in ${relative(project.rootDir, path)}`);
  return [
    '',
    `jest-mpatrol: ${subject} is well past its timeout, and still in native code:`,
    ...indent(formatStack({ frames }, project.rootDir, OVERDUE_ROWS)),
    `${runner} cannot interrupt it, so the run waits for it to return.`,
    '',
    '',
  ].join('\n');
}

function judge(
  crash: Pick<RawCrash, 'stacks'> | undefined,
  project: Project,
  build: (builder: FindingBuilder) => Finding[],
): Judged {
  const builder = new FindingBuilder(project, {
    stack: (site) => crash?.stacks[site] ?? [],
    caller: () => NO_CALLER,
  });
  builder.stacks.prepare(Object.keys(crash?.stacks ?? {}).map(Number));
  const findings = build(builder);
  const failures = builder.format(findings.filter(({ verdict }) => verdict === 'fails'));
  return { findings, failures, uses: builder.suppressionUses };
}

/** Every Node exports its handler, whatever else its binary names. */
function detailIn(frames: Frame[]): CrashDetail | undefined {
  if (frames.some((frame) => frame.function?.startsWith('__stack_chk_fail'))) return 'smashedStack';
  return frames.some((frame) => frame.owner === 'node' && frame.function?.includes('OOMErrorHandler'))
    ? 'javaScriptHeap'
    : undefined;
}

/** The verdict on a worker that died, from what its core wrote down or, failing that, from how it ended. */
export function judgeCrash({ crash, entry, ...exit }: Exit, project: Project): Judged {
  const cause = crash?.cause ?? exit.signal ?? 'exit';
  const exitCode = crash?.exitCode ?? exit.exitCode ?? undefined;
  const advice = [...(entry?.phase === 'running' && entry.note ? [entry.note] : []), ...addressSpaceAdvice()];
  return judge(crash, project, (builder) => {
    const notes = [
      ...(crash?.inFinalizer ? ['It happened in a finalizer, perhaps of an object that an earlier test made.'] : []),
      ...(crash?.failed ? [builder.describeFailedAllocation(crash.failed)] : []),
      ...(advice.length > 0 ? [advice.join(' ')] : []),
    ];
    const { frames } = builder.stacks.of({ site: crash?.site ?? 0 });
    const stack = { frames, ...(crash?.method && needsMethod(frames) && { method: crash.method }) };
    const detail = detailIn(frames) ?? crash?.detail;
    const finding = withFingerprint({
      kind: 'crash',
      verdict: 'fails',
      cause,
      ...(cause === 'exit' && exitCode !== undefined && { exitCode }),
      ...(crash?.address !== undefined && { address: crash.address }),
      stackOverflow: crash?.stackOverflow ?? false,
      ...(detail && { detail }),
      ...(crash?.module !== undefined && { module: crash.module }),
      ...(crash?.moment && { moment: crash.moment }),
      stack,
      ...(notes.length > 0 && { notes }),
    } as const);
    return [finding, ...builder.misuse(crash?.misuse ?? [])];
  });
}

export function judgeKeptMisuse(kept: KeptMisuse, project: Project): Judged {
  return judge(kept, project, (builder) => builder.misuse(kept.misuse));
}

/** The last finalizers run when no JavaScript can, so their misuse comes in the crash file. */
export function judgeMisuseAtExit(
  crash: RawCrash,
  files: TestFile[],
  starts: StopReply['starts'],
): (Judged & { suspects: TestFile[] })[] {
  const byMaker = groupBy(
    crash.misuse,
    ({ block }) => starts.findLast(({ start }) => start < (block?.mark ?? 0))?.path,
  );
  return [...byMaker].map(([maker, misuse]) => {
    const suspects = files.filter(({ path }) => maker === undefined || path === maker);
    return { suspects, ...judge(crash, (suspects.at(-1) as TestFile).project, (builder) => builder.misuse(misuse)) };
  });
}
