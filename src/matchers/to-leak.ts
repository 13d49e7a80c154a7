import { count } from '../messages/words';
import { sumAmounts } from '../records/run';
import type { Check } from './check';
import type { Outcome } from './outcome';
import type { LeakTotals, Subject } from './types';

function spell({ bytes, blocks }: LeakTotals): string {
  const amounts = [bytes !== undefined && count(bytes, 'byte'), blocks !== undefined && count(blocks, 'block')];
  return amounts.filter(Boolean).join(' in ') || 'something';
}

export async function toLeak(check: Check, fn: Subject, wanted: LeakTotals): Promise<Outcome> {
  const { warmup = 0, bytes, blocks } = wanted;
  if (warmup > 0) await check.warmUp(fn, warmup);
  const { leaks } = await check.findLeaks(await check.repeat(fn));
  const lost = sumAmounts(leaks.flatMap((leak) => [leak, ...leak.holds]));
  const isExact = bytes !== undefined || blocks !== undefined;
  const pass = isExact
    ? (bytes ?? lost.bytes) === lost.bytes && (blocks ?? lost.blocks) === lost.blocks
    : leaks.length > 0;
  const explain = (): string => {
    const claim = pass && !isExact ? 'to lose nothing' : `${pass ? 'not ' : ''}to lose ${spell(wanted)}`;
    if (leaks.length > 0)
      return `Expected the function ${claim}, but it lost ${spell(lost)}.\n\n${check.describe(leaks)}`;
    const suppressed = check.findings.length > 0 ? ' that the suppressions do not excuse' : '';
    return `Expected the function ${claim}, but it lost nothing${suppressed}.`;
  };
  return { pass, explain };
}
