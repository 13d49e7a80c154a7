import { findExcesses, MEASURES, type Usage } from '../verdicts/budget';
import type { Check } from './check';
import { suggestWarmup, type Outcome } from './outcome';
import type { AllocationLimits, Subject } from './types';

function spell(usage: Partial<Usage>): string {
  return `{ ${MEASURES.flatMap((name) => (usage[name] === undefined ? [] : `${name}: ${usage[name]}`)).join(', ')} }`;
}

export async function toAllocateAtMost(check: Check, fn: Subject, limits: AllocationLimits): Promise<Outcome> {
  const { warmup = 0 } = limits;
  if (warmup > 0) await check.warmUp(fn, warmup);
  const meter = check.core.openMeter();
  const usage = await check.call(fn, () => meter.close());
  const excesses = findExcesses(usage, limits);
  const compare = (claim: string): string =>
    `Expected the function to allocate ${claim} ${spell(limits)}, but it allocated ${spell(usage)}.`;
  if (excesses.length === 0) return { pass: true, explain: () => compare('more than') };

  const findings = await check.offTheClock(() => check.record(check.books.judge.budget(excesses, usage.sites)));
  suggestWarmup(findings, warmup);
  return { pass: false, explain: () => `${compare('at most')}\n\n${check.describe(findings)}` };
}
