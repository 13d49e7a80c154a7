// A block that native code still holds when its file ends is judged again with each later file of the worker.
import { relative } from 'node:path';
import type { Mark, RawLeak } from '../core/raw';
import type { LeakFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import type { Books } from './books';
import type { LooseEnd } from './loose-ends';
import { touchedNative, type Visit } from './visit';
import { historyOf } from './worker-history';

export const isFromEarlierFile = ({ keeper }: RawLeak): boolean => keeper !== undefined;

const mayLeak = ({ outcome }: Visit): boolean => outcome.failed || outcome.leaksAllowed;

/** The stretches of the file whose retained blocks a later file may be failed for. Each pair of marks is one. */
export function stretchesToKeep({ spans, setup }: Books, marks: Mark[]): Mark[] {
  // Those have had their verdict.
  if (setup.options.leaks === 'strict') return [];
  return spans.flatMap(({ visit, judged }, index) => (judged && !mayLeak(visit) ? marks.slice(index, index + 2) : []));
}

/** The findings for what earlier files kept and is lost now. No scan can tell which place dropped it. */
export function judgeKeptBlocks(books: Books, ends: LooseEnd[]): LeakFinding[] {
  const { rootDir, testPath } = books.setup;
  const { files } = historyOf(books.core);
  const isDoubtful = books.visits.some((visit) => mayLeak(visit) && touchedNative(visit));
  const lost = ends.filter(({ leak }) => isFromEarlierFile(leak) && leak.state === 'lost');
  return [...groupBy(lost, ({ leak }) => leak.keeper ?? 0)].flatMap(([keeper, same]) => {
    const [maker, loser] = [files[keeper - 1]?.path ?? testPath, testPath].map((path) => relative(rootDir, path));
    const note = `It was made in ${maker}, and still held when that file ended. It was lost by the end of ${loser}.`;
    return books.judge
      .leaks(same, () => (isDoubtful ? 'shown' : 'fails'))
      .map((finding) => ({ ...finding, notes: [note, ...(finding.notes ?? [])] }));
  });
}
