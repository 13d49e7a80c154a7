import { familyOf } from '../../records/codes';
import type { Finding, LeakFinding, MisuseFinding } from '../../records/finding';
import { groupBy } from '../../records/group-by';
import { sumAmounts } from '../../records/run';
import { identityOf, outlineOf, stableNames } from '../fingerprint';
import type { KnownFinding } from './format';

/** A crash is never known, and what an explicit check has judged is that check's affair. */
export type Knowable = LeakFinding | MisuseFinding;

export function isKnowable(finding: Finding): finding is Knowable {
  return finding.kind === 'lost' || finding.kind === 'retained' || finding.kind === 'misuse';
}

function describe(finding: Knowable): string {
  const { stack, standIn } = identityOf(finding);
  const where = stableNames(stack ?? standIn)[0];
  return (finding.kind === 'misuse' ? familyOf(finding) : finding.allocator) + (where ? ` in ${where}` : '');
}

/** One for each fingerprint. */
export function toKnownFindings(findings: Knowable[]): KnownFinding[] {
  return [...groupBy(findings, ({ fingerprint }) => fingerprint)].map(([fingerprint, same]) => {
    const { blocks, bytes } = sumAmounts(
      same.flatMap((each) => (each.kind === 'misuse' ? { blocks: each.count, bytes: 0 } : [each, ...each.holds])),
    );
    const [first] = same;
    return { kind: first.kind, what: describe(first), count: blocks, bytes, fingerprint, outline: outlineOf(first) };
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
