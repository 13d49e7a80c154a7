import { relative } from 'node:path';
import { groupBy } from '../records/group-by';
import type { SuppressionUse } from '../records/run';
import { Books } from './books';
import type { LedgerSetup } from './types';
import { historyOf } from './worker-history';

/** The messages for misuse that belongs to files which were already reported. */
export function judgeLateFaults(books: Books): string[] {
  const { files } = historyOf(books.core);
  // A block that is older than every file was made while the worker started, and the first file stands in.
  const byFile = groupBy(books.late.splice(0), ({ mark }) => files.findLast(({ start }) => start < mark) ?? files[0]);
  return [...byFile].flatMap(([file, faults]) => {
    const findings = books.judge.misuse(faults.map(({ misuse }) => misuse));
    const name = relative(books.setup.rootDir, file?.path ?? books.setup.testPath);
    return books.judge
      .format(findings.filter(({ verdict }) => verdict === 'fails'))
      .map((message) => `Found after ${name} was reported:\n\n${message}`);
  });
}

/** For a worker that is about to exit: runs the finalizers that are still due, and checks the heap a last time. */
export async function findLateFaults(
  setupOfLastFile: LedgerSetup,
): Promise<{ failures: string[]; uses: SuppressionUse[] }> {
  const books = new Books(setupOfLastFile);
  const { core } = books;
  const since = historyOf(core).files[0]?.start ?? books.start;
  if (core.liveGroups([since, core.snapshot()]).length > 0) await core.settle(since);
  books.collect('thorough', true);
  const isClean = books.late.length === 0;
  return { failures: judgeLateFaults(books), uses: isClean ? [] : books.judge.suppressionUses };
}
