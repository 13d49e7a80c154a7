import { familyOf } from '../../records/codes';
import type { Finding, GrowthFinding, LeakFinding, MisuseFinding, UnreportedFinding } from '../../records/finding';
import { groupBy } from '../../records/group-by';
import { isPersistentOrThread } from '../../records/handles';
import { sumAmounts, type Amount } from '../../records/run';
import { identityOf, outlineOf, stableNames, withFingerprint } from '../fingerprint';
import { formerFindings } from '../former-names';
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

/** Findings that have one fingerprint. */
function toKnownFinding(same: [Knowable, ...Knowable[]]): KnownFinding {
  const { blocks, bytes } = sumAmounts(same.flatMap(amountsOf));
  const [first] = same;
  const { kind, fingerprint } = first;
  const mark = same.every(({ deepOnly }) => deepOnly) && { deep: true as const };
  return { kind, what: describe(first), count: blocks, bytes, fingerprint, outline: outlineOf(first), ...mark };
}

const byFingerprint = (findings: Knowable[]): [Knowable, ...Knowable[]][] => [
  ...groupBy(findings, ({ fingerprint }) => fingerprint).values(),
];

/** What a baseline stores of them: one for each fingerprint. */
export function toStoredFindings(findings: Knowable[]): KnownFinding[] {
  return byFingerprint(findings).map(toKnownFinding);
}

export interface SeenFinding extends KnownFinding {
  /** For each former spelling of its names, what a baseline has stored for it. That may tell more findings apart. */
  former?: KnownFinding[][];
}

/** One for each fingerprint, to be compared with a baseline. */
export function toKnownFindings(findings: Knowable[]): SeenFinding[] {
  return byFingerprint(findings).map((same) => {
    const spelled = same.flatMap((finding) => [...formerFindings(finding).map(withFingerprint).entries()]);
    const former = [...groupBy(spelled, ([spelling]) => spelling).values()].map((alike) =>
      toStoredFindings(alike.map(([, finding]) => finding)),
    );
    return { ...toKnownFinding(same), ...(former.length > 0 && { former }) };
  });
}

/** All that a baseline may have stored for it. */
export function storedForms(seen: SeenFinding): KnownFinding[] {
  return [seen, ...(seen.former?.flat() ?? [])];
}

/** A finding that shows now, or a part of it, as the entry would have it. */
export interface Showing extends KnownFinding {
  of: SeenFinding;
}

/**
 * An entry does not say how its names were spelled, and one finding's fingerprint in a former spelling can be that of
 * another in today's. So the spelling that fits the whole entry best is tried first.
 */
function spellLike(known: KnownFinding[], seen: SeenFinding[]): Showing[] {
  const inSpelling = (spelling: number, each: SeenFinding): KnownFinding[] => each.former?.[spelling - 1] ?? [each];
  const stored = new Set(known.flatMap(({ fingerprint, outline }) => [fingerprint, outline]));
  const countShared = (findings: KnownFinding[], digest: 'fingerprint' | 'outline'): number =>
    findings.filter((finding) => stored.has(finding[digest])).length;
  const spellings = 1 + Math.max(0, ...seen.map(({ former = [] }) => former.length));
  const ranked = Array.from({ length: spellings }, (_, spelling) => {
    const all = seen.flatMap((each) => inSpelling(spelling, each));
    return { spelling, fingerprints: countShared(all, 'fingerprint'), outlines: countShared(all, 'outline') };
  }).sort((a, b) => b.fingerprints - a.fingerprints || b.outlines - a.outlines);
  return seen.flatMap((each) => {
    const forms = ranked.map(({ spelling }) => inSpelling(spelling, each));
    const form = forms.find((parts) => countShared(parts, 'fingerprint') > 0) ??
      forms.find((parts) => countShared(parts, 'outline') > 0) ?? [each];
    return form.map((part) => ({ ...part, of: each }));
  });
}

/** What one test shows now and what its entry has, as far as they are the same bug. One side may be empty. */
export interface Pairing {
  seen: Showing[];
  known: KnownFinding[];
}

/** Pairs by fingerprint, then what is left by outline. */
export function pairFindings(findings: SeenFinding[], known: KnownFinding[]): Pairing[] {
  const seen = spellLike(known, findings);
  const inKnown = new Set(known.map(({ fingerprint }) => fingerprint));
  const inBoth = new Set(seen.map(({ fingerprint }) => fingerprint).filter((fingerprint) => inKnown.has(fingerprint)));
  const keyOf = ({ fingerprint, outline }: KnownFinding): string => (inBoth.has(fingerprint) ? fingerprint : outline);
  const [seenBy, knownBy] = [groupBy(seen, keyOf), groupBy(known, keyOf)];
  return [...new Set([...seenBy.keys(), ...knownBy.keys()])].map((key) => ({
    seen: seenBy.get(key) ?? [],
    known: knownBy.get(key) ?? [],
  }));
}
