// What is done once, on first use, lands on whichever test comes first, and through whichever function that test calls.
// So it is recognised by its size and its innermost function, and not by its whole stack.
import type { Stack } from '../../records/finding';
import { groupBy } from '../../records/group-by';
import type { Amount } from '../../records/run';
import { digest, outlineNames, stableNames } from '../fingerprint';
import type { Baseline, FileEntries, KnownFinding, SoleSite, TestEntry } from './format';
import { storedForms, type SeenFinding } from './known-findings';

/** First use may move between the tests of a file and, the first time that a worker does it, between files. */
export function possibleOrigins(baseline: Baseline, file: string, isNewToWorker: boolean): FileEntries[] {
  return isNewToWorker ? [...baseline.values()] : [baseline.get(file) ?? new Map()];
}

export function firstUseKey({ kind, what, count, bytes }: KnownFinding): string {
  return `${kind} ${count} ${bytes} ${what}`;
}

/** Whether the baseline has this finding, at this size, as something that happens at most once in a file. */
export function happensOnce(finding: SeenFinding, origins: FileEntries[]): boolean {
  return storedForms(finding).some((form) => {
    const isSame = (known: KnownFinding): boolean =>
      known.outline === form.outline || firstUseKey(known) === firstUseKey(form);
    const byFile = origins.map((entries) => [...entries.values()].flatMap(({ findings }) => findings.filter(isSame)));
    return (
      byFile.every((known) => known.length <= 1) &&
      byFile.flat().some((known) => known.count === finding.count && known.bytes === finding.bytes)
    );
  });
}

/** Of all the sites that the tests of a file used, with repeats, those that only one test used. */
export function findSoleSites(uses: number[]): Set<number> {
  return new Set([...groupBy(uses, (site) => site).values()].flatMap((same) => (same.length === 1 ? same : [])));
}

export function toSoleSite(stack: Stack, { blocks, bytes }: Amount): SoleSite {
  return { name: outlineNames(stack)[0] ?? '', blocks, bytes, stack: digest(stableNames(stack), 6) };
}

/** The second is for a pool that grows on demand, where the way to it stays the same but the amount does not. */
export function siteDigests({ name, blocks, bytes, stack }: SoleSite): string[] {
  return [digest([name, `${blocks} ${bytes}`], 6), stack];
}

/** Each test that exceeds its totals asks for those of the whole baseline. */
const digested = new WeakMap<TestEntry, string[]>();

export function entryDigests(entry: TestEntry): string[] {
  if (!digested.has(entry))
    digested.set(entry, [...entry.soleSites.flatMap(siteDigests), ...(entry.soleDigests ?? [])]);
  return digested.get(entry) as string[];
}
