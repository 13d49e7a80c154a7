import type { Options } from '../../options/types';
import type { FileRecord, TestRecord } from '../../records/run';
import { findSoleSites, firstUseKey, happensOnce, toSoleSite } from './first-use';
import { testKey, type FileEntries, type KnownFinding, type TestEntry } from './format';
import {
  isKnowable,
  isOfFurtherRuns,
  pairFindings,
  storedForms,
  toKnownFindings,
  toStoredFindings,
  type Knowable,
} from './known-findings';

type Search = Pick<Options, 'leaks' | 'level'>;

/** A run that did not look for a kind of finding says nothing about it. */
function wasSought(known: KnownFinding, test: TestRecord, { leaks, level }: Search): boolean {
  if (known.deep && level !== 'deep') return false;
  if (isOfFurtherRuns(known) && test.touchedNative && test.furtherRuns === undefined) return false;
  return known.kind === 'misuse' || leaks === 'strict' || (known.kind !== 'retained' && leaks === 'lost');
}

function excusedIn({ findings }: TestRecord): Knowable[] {
  return findings.filter(isKnowable).filter(({ verdict }) => verdict === 'known');
}

function formsExcusedIn(test: TestRecord): KnownFinding[] {
  return toKnownFindings(excusedIn(test)).flatMap(storedForms);
}

function sitesOf({ sites }: TestRecord): TestRecord['sites'] {
  return sites.filter(({ allocated }) => allocated.blocks > 0);
}

/**
 * The entries of one file after a run that writes the baseline. A test that failed keeps its old entry. So does one
 * that did not run, unless the whole file ran and the test is therefore gone.
 */
export function updateEntries(
  old: FileEntries,
  file: FileRecord,
  { ranWhole, ...search }: Search & { ranWhole: boolean },
): FileEntries {
  const entries: FileEntries = new Map(ranWhole ? [] : old);
  const sole = findSoleSites(file.tests.flatMap(sitesOf).map(({ stack }) => stack));
  const toEntry = (test: TestRecord, before: TestEntry | undefined): TestEntry | undefined => {
    const seen = formsExcusedIn(test);
    const isSeen = (known: KnownFinding): boolean => seen.some(({ fingerprint }) => fingerprint === known.fingerprint);
    const unsought = before?.findings.filter((known) => !wasSought(known, test, search)) ?? [];
    const findings = [
      ...toStoredFindings(excusedIn(test)),
      ...unsought.filter((known) => !(known.deep && isSeen(known))),
    ];
    const soleSites = sitesOf(test)
      .filter(({ stack }) => sole.has(stack))
      .map(({ stack, allocated }) => toSoleSite(file.stacks[stack] ?? { frames: [] }, allocated));
    const { ownThread } = test;
    // The peak is not judged there, and all of the thread's bytes bound its share of it.
    const { bytes, blocks, peakBytes } = ownThread ? { ...ownThread, peakBytes: ownThread.bytes } : test.totals;
    if (!test.touchedNative && findings.length === 0) return undefined;
    return {
      totals: { bytes, blocks, peakBytes },
      ...(ownThread && { ownThreadOnly: true }),
      findings,
      soleSites,
    };
  };
  for (const test of file.tests) {
    const key = testKey(test.place);
    const entry = test.status === 'failed' ? old.get(key) : toEntry(test, old.get(key));
    if (entry) entries.set(key, entry);
    else entries.delete(key);
  }
  return entries;
}

export interface Fix {
  test: string;
  finding: KnownFinding;
}

/** The known findings that the passing tests of a file no longer show. One that happens once may have moved: `shown` says. */
export function findFixes(old: FileEntries, file: FileRecord, search: Search, shown: Set<string>): Fix[] {
  const hasMoved = (finding: KnownFinding): boolean => shown.has(firstUseKey(finding)) && happensOnce(finding, [old]);
  return file.tests
    .filter(({ status }) => status === 'passed')
    .flatMap((record) => {
      const test = testKey(record.place);
      return pairFindings(toKnownFindings(record.findings.filter(isKnowable)), old.get(test)?.findings ?? [])
        .flatMap(({ seen, known }) => (seen.length === 0 ? known : []))
        .filter((finding) => wasSought(finding, record, search) && !hasMoved(finding))
        .map((finding) => ({ test, finding }));
    });
}

/** What the baseline excused anywhere in a run, for `findFixes`. */
export function listShown(files: FileRecord[]): Set<string> {
  return new Set(files.flatMap(({ tests }) => tests.flatMap(formsExcusedIn).map(firstUseKey)));
}
