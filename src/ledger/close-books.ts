import { createRequire } from 'node:module';
import { relative } from 'node:path';
import { ScanError } from '../core/leaks';
import type { Mark, RawLeak } from '../core/raw';
import { groupBy } from '../records/group-by';
import type { FileRecord, TestRecord } from '../records/run';
import { leakVerdict } from '../verdicts/leak-verdict';
import type { Account } from './account';
import type { Books } from './books';
import { listAddons, listNotices } from './file-notices';
import { isFromEarlierFile, stretchesToKeep } from './kept-blocks';
import { judgeLateFaults } from './late-faults';
import { findLooseEnds } from './loose-ends';
import { takeOpenDescriptors } from './open-descriptors';
import { marksOf } from './timeline';
import { sumTotals } from './totals';
import type { FileVerdict } from './types';
import { touchedNative } from './visit';
import { historyOf } from './worker-history';

const load = createRequire(__filename);

/** A file that has not touched native code can have lost nothing of what earlier ones kept. */
async function findLeaks(books: Books, marks: Mark[]): Promise<RawLeak[]> {
  const { core } = books;
  const withKept = books.visits.some(touchedNative);
  try {
    const leaks = await core.findLeaks(marks, withKept);
    if (withKept) core.keepRetained(historyOf(core).files.length, stretchesToKeep(books, marks));
    return leaks;
  } catch (error) {
    if (!(error instanceof ScanError)) throw error;
    books.runFailures.push(`In ${relative(books.setup.rootDir, books.setup.testPath)}: ${error.message}`);
    return [];
  }
}

/** Runs the file's finalizers, and checks the heap on both sides of them. */
async function scan(books: Books): Promise<RawLeak[]> {
  const { core, spans, setup } = books;
  if (books.hasUncheckedVisits) books.collect('thorough');
  const marks = marksOf(spans, core.snapshot());
  let leaks: RawLeak[] = [];
  if (spans.length > 0 && setup.options.leaks !== 'off') {
    leaks = (await findLeaks(books, marks)).concat(await takeOpenDescriptors(books, marks));
  } else if (spans.length > 0) {
    await core.settle(books.start);
  }
  books.collect('whole', true);
  return leaks;
}

function openAccounts(books: Books, scanned: RawLeak[]): Account[] {
  const byVisit = groupBy(scanned, ({ interval }) => books.spans[interval]?.visit);
  const byPlace = groupBy(books.visits, ({ place }) => JSON.stringify([place.kind, place.occurrence, place.titles]));
  return [...byPlace.values()].map((visits) => {
    const last = visits.at(-1) ?? visits[0];
    const { place, outcome, startedAt, usage, liveBytes } = last;
    const leaks = [...last.checked.leaks, ...(byVisit.get(last) ?? [])];
    const record: TestRecord = {
      place,
      status: outcome.failed ? 'failed' : 'passed',
      startedAt,
      touchedNative: touchedNative(last),
      totals: sumTotals(usage, leaks),
      liveBytes,
      sites: [],
      findings: [],
    };
    return { visits, last, leaks, record };
  });
}

function hasStrayMisuse({ visits, record }: Account): boolean {
  return (
    visits.some(({ misuse }) => misuse.some(({ block, inFinalizer }) => inFinalizer && !block)) &&
    record.findings.some((finding) => finding.kind === 'misuse' && !finding.block && finding.verdict !== 'suppressed')
  );
}

/** Settles and scans once, then judges every place of the file. */
export async function closeBooks(books: Books): Promise<FileVerdict> {
  const { core, setup } = books;
  const { options, testPath, project } = setup;
  const scanned = await scan(books);
  const accounts = openAccounts(books, scanned);
  const record: FileRecord = {
    path: testPath,
    ...(project !== undefined && { project }),
    tests: accounts.map((account) => account.record),
    stacks: [],
    addons: listAddons(core),
    suppressions: [],
    notices: [],
  };

  const isClean =
    scanned.every((leak) => !leakVerdict(leak, isFromEarlierFile(leak) ? 'lost' : options.leaks)) &&
    books.visits.every(
      ({ misuse, checked, unawaited }) => misuse.length + checked.findings.length + unawaited.length === 0,
    );
  const needsSites = options.reports.length > 0 || options.baseline !== undefined;
  const verdicts =
    isClean && !needsSites
      ? accounts.map(({ last }) => ({ place: last.place, failures: [] }))
      : (load('./judge-file') as typeof import('./judge-file')).judgeFile(
          books,
          accounts,
          findLooseEnds(scanned),
          record,
        );

  const lateFailures = [...books.runFailures, ...judgeLateFaults(books)];
  record.notices = listNotices(books);
  if (options.suppressions.length > 0) record.suppressions = books.judge.suppressionUses;
  return { record, verdicts, lateFailures, hasStrayMisuse: accounts.some(hasStrayMisuse) };
}
