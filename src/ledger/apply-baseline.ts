import type { SiteId } from '../core/raw';
import type { BudgetFinding, LeakFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount, type FileRecord } from '../records/run';
import { compareFindings, compareTotals } from '../verdicts/baseline/compare';
import { findSoleSites, firstUseKey, happensOnce, possibleOrigins, siteDigests } from '../verdicts/baseline/first-use';
import { fileKey, testKey, type Baseline, type KnownFinding, type TestEntry } from '../verdicts/baseline/format';
import { isKnowable, pairFindings, toKnownFindings, type Knowable } from '../verdicts/baseline/known-findings';
import type { Excess } from '../verdicts/budget';
import type { Account } from './account';
import type { Books } from './books';
import { isUpdatingBaseline, readBaseline } from './user-files';
import { historyOf } from './worker-history';

const ACCEPT = 'To accept it, run Jest with MPATROL_UPDATE=1.';

const OWN_THREAD_ONLY =
  "Where an addon's own threads allocated in a file, the baseline limited only what the tests' thread allocated.";

interface Comparison {
  books: Books;
  baseline: Baseline;
  file: string;
}

function failingIn({ record }: Account): Knowable[] {
  return record.findings.filter(isKnowable).filter(({ verdict }) => verdict === 'fails');
}

function entryOf({ baseline, file }: Comparison, { record }: Account): TestEntry | undefined {
  return baseline.get(file)?.get(testKey(record.place));
}

function excuseFindings(comparison: Comparison, accounts: Account[]): void {
  const { books, baseline, file } = comparison;
  const earlier = historyOf(books.core).findings;
  const showings = groupBy(accounts.map(failingIn).flatMap(toKnownFindings), firstUseKey);
  const mayHaveMoved = (seen: KnownFinding): boolean =>
    showings.get(firstUseKey(seen))?.length === 1 &&
    happensOnce(seen, possibleOrigins(baseline, file, !earlier.has(firstUseKey(seen))));
  for (const account of accounts) {
    const findings = failingIn(account);
    const objections = compareFindings(findings, entryOf(comparison, account), mayHaveMoved);
    for (const finding of findings) {
      const objection = objections.get(finding.fingerprint);
      if (objection === undefined) finding.verdict = 'known';
      else finding.notes = [...(finding.notes ?? []), `${objection} ${ACCEPT}`];
    }
  }
  for (const key of showings.keys()) earlier.add(key);
}

/** What a test allocated at sites that, in the baseline, one other test had to itself. */
function findFirstUse(
  { books, baseline, file }: Comparison,
  account: Account,
  own: TestEntry,
  sole: Set<SiteId>,
): Amount {
  const { stacks } = books.judge;
  const digestsFrom = (isNewToWorker: boolean): Set<string> =>
    new Set(
      possibleOrigins(baseline, file, isNewToWorker).flatMap((entries) =>
        [...entries.values()].flatMap(({ soleSites }) => soleSites),
      ),
    );
  const [ofFile, ofAll] = [digestsFrom(false), digestsFrom(true)];
  const candidates = account.last.usage.sites.filter(({ site }) => sole.has(site));
  stacks.prepare(candidates.map(({ site }) => site));
  return sumAmounts(
    candidates.filter(({ site, ...amount }) => {
      const digests = siteDigests(stacks.of({ site }), amount);
      const elsewhere = historyOf(books.core).sites.has(site) ? ofFile : ofAll;
      return digests.some((each) => elsewhere.has(each)) && !digests.some((each) => own.soleSites.includes(each));
    }),
  );
}

function judgeTotals(comparison: Comparison, account: Account, sole: Set<SiteId>): BudgetFinding[] {
  const { setup, judge } = comparison.books;
  const { usage, outcome, place } = account.last;
  const { baselineTolerance: tolerance } = setup.options;
  const entry = entryOf(comparison, account);
  // Hooks and the top level serve all the tests, and grow as tests are added.
  if (!entry || outcome.failed || place.kind !== 'test' || tolerance === 'off') return [];
  const ownThreadOnly = entry.ownThreadOnly || account.record.ownThread !== undefined;
  if (ownThreadOnly) comparison.books.notices.add(OWN_THREAD_ONLY);
  const exceed = (firstUse: Amount): Excess[] =>
    compareTotals({ ...usage, ...(ownThreadOnly && usage.ownThread) }, entry, tolerance, firstUse).filter(
      ({ measure }) => measure !== 'peakBytes' || !(usage.isThreaded || ownThreadOnly),
    );
  if (exceed({ blocks: 0, bytes: 0 }).length === 0) return [];
  const excesses = exceed(findFirstUse(comparison, account, entry, sole));
  return judge.budget(excesses, usage.sites).map((finding, index) => {
    const known = `The baseline has ${entry.totals[finding.measure]}, and baselineTolerance is ${tolerance}.`;
    return { ...finding, notes: [index === excesses.length - 1 ? `${known} ${ACCEPT}` : known] };
  });
}

/**
 * A thread of an addon's own works when it will, and what the thread pool does for a test then depends on how far it
 * has got. Only what the tests' own thread allocates comes out the same in each run.
 */
function noteRepeatableTotals(accounts: Account[]): void {
  if (!accounts.some(({ visits }) => visits.some(({ usage }) => usage.inBackground))) return;
  for (const { last, record } of accounts) if (last.usage.isThreaded) record.ownThread = last.usage.ownThread;
}

/** For leaks whose place depends on the order of the files: any entry of the baseline that has one excuses it. */
export function excuseWherever(findings: LeakFinding[], path: string): LeakFinding[] {
  const known = [...readBaseline(path).values()].flatMap((tests) =>
    [...tests.values()].flatMap((each) => each.findings),
  );
  const isKnown = (finding: LeakFinding): boolean =>
    pairFindings(toKnownFindings([finding]), known).some((pair) => pair.seen.length > 0 && pair.known.length > 0);
  return findings.map((finding) =>
    finding.verdict === 'fails' && (isUpdatingBaseline() || isKnown(finding))
      ? { ...finding, verdict: 'known' }
      : finding,
  );
}

/** Excuses the findings that the baseline has, and adds one for each total that has outgrown it. */
export function applyBaseline(books: Books, all: Account[], record: FileRecord, path: string): void {
  const accounts = all.filter(({ last }) => !last.outcome.expectsFailure);
  noteRepeatableTotals(all);
  if (isUpdatingBaseline()) {
    for (const finding of accounts.flatMap(failingIn)) finding.verdict = 'known';
    return;
  }
  const comparison = { books, baseline: readBaseline(path), file: fileKey(record, path) };
  excuseFindings(comparison, accounts);
  const uses = all.flatMap(({ last }) => last.usage.sites.map(({ site }) => site));
  const sole = findSoleSites(uses);
  for (const account of accounts) account.record.findings.push(...judgeTotals(comparison, account, sole));
  for (const site of uses) historyOf(books.core).sites.add(site);
}
