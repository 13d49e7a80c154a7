import type { Finding } from '../records/finding';
import { groupBy } from '../records/group-by';
import type { FileRecord } from '../records/run';
import { leakVerdict } from '../verdicts/leak-verdict';
import type { Account } from './account';
import { applyBaseline, excuseWherever } from './apply-baseline';
import type { Books } from './books';
import { isFromEarlierFile, judgeKeptBlocks } from './kept-blocks';
import { withoutBadlyFreed, type LooseEnd } from './loose-ends';
import { recordSites } from './record-sites';
import type { PlaceVerdict } from './types';
import { isUpdatingBaseline } from './user-files';
import type { Visit } from './visit';

const FIRST_USE_NOTE =
  'If it is made only once, on first use, expectNoLeaks(fn, { warmup: 1 }) leaves that first call unjudged.';

const TOP_LEVEL_NOTE =
  "If it is meant to last, make it in a module of its own: only a test file's top level is judged.";

function verdictOf(
  { leak }: LooseEnd,
  { outcome }: Visit,
  { setup: { options } }: Books,
): Finding['verdict'] | undefined {
  const verdict = outcome.failed ? undefined : leakVerdict(leak, options.leaks);
  if (!verdict || !outcome.leaksAllowed) return verdict;
  // An allowed leak is worth its symbols only where something lists it.
  return options.reports.length > 0 || options.baseline !== undefined ? 'allowed' : undefined;
}

/** The loose ends that get a finding, by visit. */
function chooseEnds(books: Books, ends: LooseEnd[]): Map<Visit, LooseEnd[]> {
  // A test's finding must not grow by what other files happened to leave in the worker.
  const own = ends.map(({ leak, holds }) => ({ leak, holds: holds.filter((held) => !isFromEarlierFile(held)) }));
  const byVisit = groupBy(own, ({ leak }) => {
    const span = books.spans[leak.interval];
    return span?.judged ? span.visit : undefined;
  });
  return new Map(
    books.visits.map((visit) => [
      visit,
      withoutBadlyFreed(byVisit.get(visit) ?? [], visit.badlyFreed).filter((end) => verdictOf(end, visit, books)),
    ]),
  );
}

function judgeAccount(books: Books, { visits }: Account, chosen: Map<Visit, LooseEnd[]>): Finding[] {
  const { judge } = books;
  // A leak shows only at the file's end, so it never causes a retry: at most one visit has any to judge.
  const leaks = visits.flatMap((visit) =>
    judge.leaks(chosen.get(visit) ?? [], (end) => verdictOf(end, visit, books) ?? 'shown'),
  );
  const note = visits[0]?.place.kind === 'topLevel' ? TOP_LEVEL_NOTE : FIRST_USE_NOTE;
  for (const leak of leaks)
    if (leak.kind === 'retained' && leak.verdict === 'fails') leak.notes = [...(leak.notes ?? []), note];
  return [...judge.misuse(visits.flatMap(({ misuse }) => misuse)), ...leaks];
}

function concludeAccount(books: Books, { visits, last, record }: Account): PlaceVerdict {
  // A check has already failed its own attempt. It sticks, though, where a retry went on to pass.
  const retriedAway = last.outcome.failed
    ? []
    : visits.filter(({ outcome }) => outcome.failed).flatMap(({ checked }) => checked.findings);
  const failing = [...record.findings, ...retriedAway].filter(({ verdict }) => verdict === 'fails');
  const failures = [...visits.flatMap(({ unawaited }) => unawaited), ...books.judge.format(failing)];
  record.findings.push(...visits.flatMap(({ checked }) => checked.findings));
  if (failures.length > 0) record.status = 'failed';
  return { place: record.place, failures };
}

/** Those that fail go to the run. The others stand in the record, under the file's first place. */
function concludeKeptBlocks(books: Books, ends: LooseEnd[], file: FileRecord): void {
  const { baseline } = books.setup.options;
  const judged = judgeKeptBlocks(books, ends);
  const findings = baseline !== undefined && judged.length > 0 ? excuseWherever(judged, baseline) : judged;
  books.runFailures.push(...books.judge.format(findings.filter(({ verdict }) => verdict === 'fails')));
  file.tests[0]?.findings.push(...findings.filter(({ verdict }) => verdict !== 'fails'));
}

/** Fills in the findings and sites of the file's record, and says what fails. */
export function judgeFile(books: Books, accounts: Account[], ends: LooseEnd[], file: FileRecord): PlaceVerdict[] {
  const { baseline, reports } = books.setup.options;
  const chosen = chooseEnds(books, ends);
  books.judge.prepare(
    [...chosen.values()].flat(),
    books.visits.flatMap(({ misuse }) => misuse),
  );
  for (const account of accounts) account.record.findings = judgeAccount(books, account, chosen);
  if (baseline !== undefined) applyBaseline(books, accounts, file, baseline);
  concludeKeptBlocks(books, ends, file);
  if (reports.length > 0 || (baseline !== undefined && isUpdatingBaseline()))
    file.stacks = recordSites(books.judge.stacks, accounts);
  return accounts.map((account) => concludeAccount(books, account));
}
