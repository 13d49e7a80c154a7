import type { FailureOutcome } from '../core/raw';
import { clip, count, oneLine, textOf } from '../messages/words';
import { isWarning } from '../records/codes';
import type { Finding } from '../records/finding';
import type { Check } from '../session/checks';
import { describeGaps, planSweep, type SweepStep } from '../verdicts/sweep-plan';
import type { MatcherResult, Subject, SweepOptions } from './types';

const DEFAULT_MAX = 1000;

/** An exception is survival. */
export function surviving(fn: Subject, onThrow?: (error: unknown) => void): Subject {
  return () => {
    try {
      const result = fn() as PromiseLike<unknown> | undefined;
      return typeof result?.then === 'function'
        ? Promise.resolve(result).catch((error) => onThrow?.(error))
        : undefined;
    } catch (error) {
      return onThrow?.(error);
    }
  };
}

function explainReplay({ nth, isWarm }: SweepStep, { throwingNew, warmup = 0 }: SweepOptions): string {
  const calls = Math.max(warmup, Number(isWarm));
  const options = [
    `only: ${nth}`,
    ...(throwingNew ? ['throwingNew: true'] : []),
    ...(calls ? [`warmup: ${calls}`] : []),
  ];
  const advice = ' Allocations made on first use shift these numbers; warmup: 1 keeps them out of the sweep.';
  return `To replay that run: toSurviveAllocationFailure({ ${options.join(', ')} }).${calls ? '' : advice}`;
}

interface Run {
  outcome: FailureOutcome;
  findings: Finding[];
  /** The first line of what the function threw. */
  thrown?: string;
}

async function runOnce(check: Check, fn: Subject, step: SweepStep, options: SweepOptions): Promise<Run> {
  const { core } = check;
  const position = check.misuseCount;
  let thrown: string | undefined;
  if (step.nth > 0) {
    check.noteForCrash(`The failure sweep was failing allocation ${step.nth}. ${explainReplay(step, options)}`);
  }
  try {
    const start = core.snapshot();
    core.armFailure({ nth: step.nth, throwingNew: options.throwingNew ?? false });
    let atEnd: FailureOutcome | undefined;
    check.explainHang = () =>
      atEnd?.failed &&
      explainFailure(check, atEnd, 'The function had not finished when the test ended.', step, options);
    const [outcome, end] = await check.call(
      surviving(fn, (error) => (thrown = clip(textOf(error).split('\n', 1).join(), 120))),
      () => [(atEnd = core.disarmFailure()), core.snapshot()] as const,
    );
    check.explainHang = undefined;
    // Each run is settled by itself, so that a finalizer which trips over a half-made object blames the right one.
    const leaks = await check.findOnlyLeaks([start, end]);
    const misuse = await check.untimed(() => {
      check.checkHeap();
      return check.takeMisuse(position, (each) => !isWarning(each));
    });
    return { outcome, findings: [...misuse, ...leaks], thrown };
  } finally {
    if (step.nth > 0) check.noteForCrash(undefined);
  }
}

function explainFailure(
  check: Check,
  outcome: FailureOutcome,
  sequel: string,
  step: SweepStep,
  options: SweepOptions,
): string {
  if (!outcome.failed) return `The function does not even survive when no allocation fails:\n\n${sequel}`;
  return [
    `The function did not survive the failure of its allocation ${step.nth}.`,
    check.describeFailedAllocation(outcome.failed),
    `What followed:\n\n${sequel}`,
    explainReplay(step, options),
  ].join('\n\n');
}

export async function toSurviveAllocationFailure(
  check: Check,
  fn: Subject,
  options: SweepOptions,
): Promise<MatcherResult> {
  const { max = DEFAULT_MAX, perSite = false, only, warmup = 0 } = options;
  if (warmup > 0) await check.warmUp(surviving(fn), warmup);
  check.checkHeap();

  const limits = { max, only, perSite: Number(perSite) || undefined };
  const plan = planSweep(limits);
  let alwaysThrew = true;
  let lastThrown: string | undefined;
  let next = plan.next();
  while (!next.done) {
    const step = next.value;
    const run = await runOnce(check, fn, step, options);
    if (run.findings.length > 0)
      return {
        pass: false,
        message: () => explainFailure(check, run.outcome, check.describe(run.findings), step, options),
      };
    lastThrown = run.thrown;
    alwaysThrew &&= lastThrown !== undefined;
    next = plan.next(run.outcome);
  }

  const { failed, unfailed } = next.value;
  const gaps = [
    ...describeGaps(next.value, limits),
    ...(unfailed && alwaysThrew ? [`the function throws even when no allocation fails: "${lastThrown}"`] : []),
  ];
  const summary = `failed ${count(failed, 'allocation')}${gaps.map((gap) => `; ${gap}`).join('')}.`;
  if (gaps.length > 0) check.addNotice(oneLine(`The failure sweep of ${check.where} ${summary}`));
  return { pass: true, message: () => `Expected the function not to survive, but it did. The sweep ${summary}` };
}
