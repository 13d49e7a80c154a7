import { count } from '../../messages/words';
import { sumAmounts, type Amount } from '../../records/run';
import { findExcesses, MEASURES, type Excess, type Usage } from '../budget';
import type { KnownFinding, TestEntry } from './format';
import { isOfFurtherRuns, pairFindings, toKnownFindings, type Knowable, type SeenFinding } from './known-findings';

function total(findings: KnownFinding[]): Amount {
  return sumAmounts(findings.map(({ count: blocks, bytes }) => ({ blocks, bytes })));
}

function spell({ blocks, bytes }: Amount, kind: KnownFinding['kind']): string {
  if (kind === 'misuse') return count(blocks, 'time');
  return bytes > 0 ? `${count(bytes, 'byte')} in ${count(blocks, 'block')}` : `${blocks} of them`;
}

/** By fingerprint: `undefined` for a finding that the baseline excuses, or else a sentence on why it does not. */
export function compareFindings(
  findings: Knowable[],
  entry: TestEntry | undefined,
  mayHaveMoved: (seen: SeenFinding) => boolean,
): Map<string, string | undefined> {
  const objections = pairFindings(toKnownFindings(findings), entry?.findings ?? []).flatMap(({ seen, known }) => {
    const [now, before] = [total(seen), total(known)];
    const objectTo = (each: SeenFinding): string | undefined => {
      // A new test has to be clean, or a leak could spread to it unseen.
      if (known.length === 0)
        return entry && mayHaveMoved(each) ? undefined : 'The baseline does not have this for this test.';
      if (known.every(isOfFurtherRuns)) return undefined;
      if (now.blocks <= before.blocks && now.bytes <= before.bytes) return undefined;
      return `This is in the baseline, but it grew from ${spell(before, each.kind)} to ${spell(now, each.kind)}.`;
    };
    return seen.map(({ of }) => [of.fingerprint, objectTo(of)] as const);
  });
  // Of the parts of one finding, the last counts, and that must be one with an objection.
  return new Map([...objections, ...objections.filter(([, objection]) => objection !== undefined)]);
}

/** `firstUse` is what the test allocated only because it came first this time. */
export function compareTotals(usage: Usage, entry: TestEntry, tolerance: number, firstUse: Amount): Excess[] {
  const limits = MEASURES.map((measure) => {
    const known = entry.totals[measure];
    // The small term makes up for tolerances, such as 0.15, that are a little less as binary fractions.
    const slack = Math.floor(known * tolerance + 1e-6);
    return [measure, known + slack + (measure === 'blocks' ? firstUse.blocks : firstUse.bytes)];
  });
  return findExcesses(usage, Object.fromEntries(limits) as Usage);
}
