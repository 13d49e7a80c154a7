import type { RawMisuse } from '../core/raw';
import { count } from '../messages/words';
import { hasCode, isWarning, type MisuseCode } from '../records/codes';
import { sumAmounts } from '../records/run';
import type { Check, Checks } from '../session/checks';
import { findExcesses, MEASURES, type Usage } from '../verdicts/budget';
import { readCorruption, readLeakTotals, readLimits, readSubject, readSweep } from './arguments';
import { suggestWarmup } from './expect-no-leaks';
import { surviving, toSurviveAllocationFailure } from './to-survive-allocation-failure';
import type { AllocationLimits, CheckOptions, LeakTotals, MatcherResult, MpatrolMatchers, Subject } from './types';

export type MatcherName = keyof MpatrolMatchers;

export interface MatcherCall {
  name: MatcherName;
  received: unknown;
  args: unknown[];
  isNot: boolean;
  /** The first line of a failure, which shows the call. */
  hint(): string;
}

function spellAmount({ bytes, blocks }: LeakTotals): string {
  const amounts = [bytes !== undefined && count(bytes, 'byte'), blocks !== undefined && count(blocks, 'block')];
  return amounts.filter(Boolean).join(' in ') || 'something';
}

async function toLeak(check: Check, fn: Subject, wanted: LeakTotals): Promise<MatcherResult> {
  const { warmup = 0, bytes, blocks } = wanted;
  if (warmup > 0) await check.warmUp(fn, warmup);
  const leaks = await check.findOnlyLeaks(await check.repeat(fn));
  const lost = sumAmounts(leaks.flatMap((leak) => [leak, ...leak.holds]));
  const isExact = bytes !== undefined || blocks !== undefined;
  const pass = isExact
    ? (bytes ?? lost.bytes) === lost.bytes && (blocks ?? lost.blocks) === lost.blocks
    : leaks.length > 0;
  const message = (): string => {
    const claim = pass && !isExact ? 'to lose nothing' : `${pass ? 'not ' : ''}to lose ${spellAmount(wanted)}`;
    if (leaks.length > 0)
      return `Expected the function ${claim}, but it lost ${spellAmount(lost)}.\n\n${check.describe(leaks)}`;
    const suppressed = check.hasFindings ? ' that the suppressions do not excuse' : '';
    return `Expected the function ${claim}, but it lost nothing${suppressed}.`;
  };
  return { pass, message };
}

async function toCorruptHeap(
  check: Check,
  fn: Subject,
  { code, warmup = 0 }: { code?: MisuseCode } & CheckOptions,
  isNot: boolean,
): Promise<MatcherResult> {
  const isMeant = (misuse: RawMisuse): boolean =>
    code ? hasCode(misuse, code) && !misuse.borrowed?.lingers : !isWarning(misuse);
  if (warmup > 0) {
    const position = check.checkHeap();
    await check.warmUp(fn, warmup);
    await check.settle();
    check.checkHeap();
    // The misuse that the test asks for comes in the warm-up too. Any other still fails the test.
    if (!isNot) check.takeMisuse(position, isMeant);
  }
  const position = check.checkHeap();
  await check.repeat(fn);
  await check.settle();
  check.checkHeap();

  return check.untimed(() => {
    const meant = check.takeMisuse(position, isMeant);
    const cannotTell = !check.seesUnwritten && (code ?? 'UNINIT') === 'UNINIT';
    const pass = cannotTell ? !isNot : meant.length > 0;
    const shown = pass || isNot ? meant : check.takeMisuse(position, () => true);
    const claim = `Expected the function ${pass ? 'not ' : ''}to corrupt the heap${code ? ` with ${code}` : ''}`;
    const message = (): string =>
      shown.length > 0
        ? `${claim}, but it did this:\n\n${check.describe(shown)}`
        : `${claim}, but no misuse was found.`;
    return { pass, message };
  });
}

function spellUsage(usage: Partial<Usage>): string {
  return `{ ${MEASURES.flatMap((name) => (usage[name] === undefined ? [] : `${name}: ${usage[name]}`)).join(', ')} }`;
}

async function toAllocateAtMost(check: Check, fn: Subject, limits: AllocationLimits): Promise<MatcherResult> {
  const { warmup = 0 } = limits;
  if (warmup > 0) await check.warmUp(fn, warmup);
  const meter = check.core.openMeter();
  const usage = await check.call(fn, () => meter.close());
  const excesses = findExcesses(usage, limits);
  const compare = (claim: string): string =>
    `Expected the function to allocate ${claim} ${spellUsage(limits)}, but it allocated ${spellUsage(usage)}.`;
  if (excesses.length === 0) return { pass: true, message: () => compare('more than') };

  const findings = await check.untimed(() => check.record((builder) => builder.budget(excesses, usage.sites)));
  suggestWarmup(findings, warmup);
  return { pass: false, message: () => `${compare('at most')}\n\n${check.describe(findings)}` };
}

type Examine = (check: Check, fn: Subject, options: never, isNot: boolean) => Promise<MatcherResult>;

/** Each has a reader of its arguments, which throws for bad ones, and the check to run with what that returns. */
const MATCHERS: Record<MatcherName, [read: (...args: unknown[]) => unknown, examine: Examine]> = {
  toLeak: [readLeakTotals, toLeak],
  toCorruptHeap: [readCorruption, toCorruptHeap],
  toAllocateAtMost: [readLimits, toAllocateAtMost],
  toSurviveAllocationFailure: [readSweep, toSurviveAllocationFailure],
};

export function match(checks: Checks | undefined, call: MatcherCall): Promise<MatcherResult> {
  const { name, received, args, isNot, hint } = call;
  const run = async (check?: Check): Promise<MatcherResult> => {
    const fn = readSubject(name, received);
    const [read, examine] = MATCHERS[name];
    const options = read(...args) as never;
    if (!check) {
      // Without the core, that one function would really corrupt the heap.
      if (name !== 'toCorruptHeap') await (name === 'toSurviveAllocationFailure' ? surviving(fn) : fn)();
      return { pass: !isNot, message: () => '' };
    }
    const { pass, message } = await examine(check, fn, options, isNot);
    if (pass !== isNot) check.acceptFindings();
    return { pass, message: () => `${hint()}\n\n${message()}` };
  };
  return checks ? checks.run(name, run) : run();
}
