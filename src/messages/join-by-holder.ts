// Findings with one holder have one fix, so they are shown as one. They are stored, suppressed and known one by one.
import type { Finding, GrowthFinding, LeakFinding } from '../records/finding';
import { groupBy } from '../records/group-by';

type Held = LeakFinding | GrowthFinding;

/** The largest of them, which also tells of the `others`. */
export type Joined = Finding & { others?: Held[] };

/** Equal for findings that are shown as one. */
export function holderKey(finding: Finding): string | undefined {
  const holder = 'holder' in finding ? finding.holder : undefined;
  return holder && `${finding.verdict} ${finding.kind} ${holder.description}`;
}

export function joinByHolder(findings: Finding[]): Joined[] {
  return [...groupBy(findings, (finding) => holderKey(finding) ?? finding).values()].map((same) => {
    if (same.length === 1) return same[0];
    const [largest, ...others] = (same as Held[]).toSorted((a, b) => b.bytes - a.bytes);
    const notes = [...new Set(same.flatMap((finding) => finding.notes ?? []))];
    return { ...(largest as Held), notes, others };
  });
}
