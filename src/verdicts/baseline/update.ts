import type { Options } from '../../options/types';
import type { FileRecord, TestRecord } from '../../records/run';
import { testKey, type FileEntries, type KnownFinding, type TestEntry } from './format';
import { isKnowable, pairFindings, toKnownFindings } from './known-findings';
import { findSoleSites, siteDigest } from './sole-sites';

/** A run that did not look for a kind of finding says nothing about it. */
function wasSought({ kind }: KnownFinding, leaks: Options['leaks']): boolean {
  return kind === 'misuse' || leaks === 'strict' || (kind === 'lost' && leaks === 'lost');
}

function sitesOf({ sites }: TestRecord): number[] {
  return sites.filter(({ allocated }) => allocated.blocks > 0).map(({ stack }) => stack);
}

/**
 * The entries of one file after a run that writes the baseline. A test that failed keeps its old entry. So does one
 * that did not run, unless the whole file ran and the test is therefore gone.
 */
export function updateEntries(
  old: FileEntries,
  file: FileRecord,
  { leaks, ranWhole }: { leaks: Options['leaks']; ranWhole: boolean },
): FileEntries {
  const entries: FileEntries = new Map(ranWhole ? [] : old);
  const sole = findSoleSites(file.tests.flatMap(sitesOf));
  const toEntry = (test: TestRecord, before: TestEntry | undefined): TestEntry | undefined => {
    const seen = toKnownFindings(test.findings.filter(isKnowable).filter(({ verdict }) => verdict === 'known'));
    const findings = [...seen, ...(before?.findings.filter((known) => !wasSought(known, leaks)) ?? [])];
    const stacks = sitesOf(test).flatMap((site) => (sole.has(site) ? (file.stacks[site] ?? []) : []));
    const { bytes, blocks, peakBytes } = test.totals;
    if (!test.touchedNative && findings.length === 0) return undefined;
    return { totals: { bytes, blocks, peakBytes }, findings, soleSites: [...new Set(stacks.map(siteDigest))] };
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

/** The known findings that the passing tests of a file no longer show. `moved` are those that other tests took over. */
export function findFixes(old: FileEntries, file: FileRecord, leaks: Options['leaks'], moved: Set<string>): Fix[] {
  return file.tests
    .filter(({ status }) => status === 'passed')
    .flatMap(({ place, findings }) => {
      const test = testKey(place);
      return pairFindings(toKnownFindings(findings.filter(isKnowable)), old.get(test)?.findings ?? [])
        .flatMap(({ seen, known }) => (seen.length === 0 ? known : []))
        .filter((finding) => wasSought(finding, leaks) && !moved.has(finding.fingerprint))
        .map((finding) => ({ test, finding }));
    });
}

/** The fingerprints that were excused in a test whose own entry lacks them. */
export function findMoved(old: FileEntries, file: FileRecord): string[] {
  return file.tests.flatMap(({ place, findings }) => {
    const own = old.get(testKey(place))?.findings.map(({ fingerprint }) => fingerprint) ?? [];
    return findings.flatMap(({ verdict, fingerprint }) =>
      verdict === 'known' && !own.includes(fingerprint) ? fingerprint : [],
    );
  });
}
