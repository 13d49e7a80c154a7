import { count } from '../../messages/words';
import type { Amount } from '../../records/run';
import { sumAmounts } from '../amounts';
import { findExcesses, MEASURES, type Excess, type Usage } from '../budget';
import type { Baseline, FileEntries, KnownFinding, TestEntry } from './format';
import { pairFindings, toKnownFindings, type Knowable } from './known-findings';

/**
 * What is done once, on first use, lands on whichever test comes first. So it may move between the tests of a file
 * and, the first time that a worker does it, between files. This says where it may have come from.
 */
export function possibleOrigins(baseline: Baseline, file: string, isNewToWorker: boolean): FileEntries[] {
  return isNewToWorker ? [...baseline.values()] : [baseline.get(file) ?? new Map()];
}

/** Whether the baseline has this very finding under another test, as something that happens once. */
export function hasMoved(seen: KnownFinding, origins: FileEntries[]): boolean {
  const byFile = origins.map((entries) =>
    [...entries.values()].flatMap(({ findings }) => findings.filter((known) => known.fingerprint === seen.fingerprint)),
  );
  return (
    byFile.every((known) => known.length <= 1) &&
    byFile.flat().some((known) => known.count === seen.count && known.bytes === seen.bytes)
  );
}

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
  mayHaveMoved: (seen: KnownFinding) => boolean,
): Map<string, string | undefined> {
  const objections = pairFindings(toKnownFindings(findings), entry?.findings ?? []).flatMap(({ seen, known }) => {
    const [now, before] = [total(seen), total(known)];
    const objectTo = (each: KnownFinding): string | undefined => {
      if (known.length === 0) return mayHaveMoved(each) ? undefined : 'The baseline does not have this for this test.';
      if (now.blocks <= before.blocks && now.bytes <= before.bytes) return undefined;
      return `This is in the baseline, but it grew from ${spell(before, each.kind)} to ${spell(now, each.kind)}.`;
    };
    return seen.map((each) => [each.fingerprint, objectTo(each)] as const);
  });
  return new Map(objections);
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
