import { familyOf } from '../../records/codes';
import type { Finding, GrowthFinding, LeakFinding, MisuseFinding, UnreportedFinding } from '../../records/finding';
import { groupBy } from '../../records/group-by';
import { isPersistentOrThread } from '../../records/handles';
import { sumAmounts, type Amount } from '../../records/run';
import { identityOf, outlineOf, stableNames } from '../fingerprint';
import type { KnownFinding } from './format';

/** A crash is never known, and what an explicit check has judged is that check's affair. */
export type Knowable = LeakFinding | GrowthFinding | UnreportedFinding | MisuseFinding;

export function isKnowable(finding: Finding): finding is Knowable {
  if (finding.kind === 'growth' || finding.kind === 'unreported') return finding.deepOnly !== undefined;
  return finding.kind === 'lost' || finding.kind === 'retained' || finding.kind === 'misuse';
}

function describe(finding: Knowable): string {
  const { stack, standIn } = identityOf(finding);
  const where = stableNames(stack ?? standIn)[0];
  return (finding.kind === 'misuse' ? familyOf(finding) : finding.allocator) + (where ? ` in ${where}` : '');
}

/**
 * Amounts come from a test's first run. Those of unreported memory may be estimates, which vary, and so does how often a
 * collection catches a borrower. The format leaves out the persistent handles and threads that a leak holds.
 */
function amountsOf(finding: Knowable): Amount[] {
  if (finding.kind === 'growth' || finding.kind === 'unreported' || finding.deepOnly === 'furtherRun') return [];
  if (finding.kind === 'misuse') return [{ blocks: finding.borrowed ? 1 : finding.count, bytes: 0 }];
  return [finding, ...finding.holds.filter((held) => !isPersistentOrThread(held))];
}

export function isOfFurtherRuns({ deep, count, bytes }: KnownFinding): boolean {
  return deep === true && count === 0 && bytes === 0;
}

/** One for each fingerprint. */
export function toKnownFindings(findings: Knowable[]): KnownFinding[] {
  return [...groupBy(findings, ({ fingerprint }) => fingerprint)].map(([fingerprint, same]) => {
    const { blocks, bytes } = sumAmounts(same.flatMap(amountsOf));
    const [first] = same;
    const mark = same.every(({ deepOnly }) => deepOnly) && { deep: true as const };
    const outline = outlineOf(first);
    return { kind: first.kind, what: describe(first), count: blocks, bytes, fingerprint, outline, ...mark };
  });
}

/** What one test shows now and what its entry has, as far as they are the same bug. One side may be empty. */
export interface Pairing {
  seen: KnownFinding[];
  known: KnownFinding[];
}

/** Pairs by fingerprint, then what is left by outline. */
export function pairFindings(seen: KnownFinding[], known: KnownFinding[]): Pairing[] {
  const inKnown = new Set(known.map(({ fingerprint }) => fingerprint));
  const inBoth = new Set(seen.map(({ fingerprint }) => fingerprint).filter((fingerprint) => inKnown.has(fingerprint)));
  const keyOf = ({ fingerprint, outline }: KnownFinding): string => (inBoth.has(fingerprint) ? fingerprint : outline);
  const [seenBy, knownBy] = [groupBy(seen, keyOf), groupBy(known, keyOf)];
  return [...new Set([...seenBy.keys(), ...knownBy.keys()])].map((key) => ({
    seen: seenBy.get(key) ?? [],
    known: knownBy.get(key) ?? [],
  }));
}
