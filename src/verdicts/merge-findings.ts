import { stackKey } from '../messages/frames';
import { displayPath, listSome, oneLine } from '../messages/words';
import { familyOf } from '../records/codes';
import type { BlockGroup, LeakFinding, MisuseFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts } from '../records/run';

const MOST_OTHER_CALLERS = 5;

function largestFirst(a: BlockGroup, b: BlockGroup): number {
  return b.bytes - a.bytes || b.blocks - a.blocks;
}

function groupKey({ resource, allocator, stack }: BlockGroup): string {
  return `${resource} ${allocator} ${stackKey(stack)}`;
}

function addUp<T extends BlockGroup>(groups: [T, ...T[]]): T {
  const { blockSize, ...largest } = groups.sort(largestFirst)[0];
  return {
    ...largest,
    ...sumAmounts(groups),
    ...(blockSize !== undefined && groups.every((group) => group.blockSize === blockSize) && { blockSize }),
    ...(largest.paths && { paths: groups.flatMap(({ paths }) => paths ?? []) }),
  } as T;
}

/** One entry for each stack, largest first. */
export function mergeGroups(groups: BlockGroup[]): BlockGroup[] {
  return [...groupBy(groups, groupKey).values()].map(addUp).sort(largestFirst);
}

function noteOtherCallers(leaks: LeakFinding[], rootDir: string): string[] {
  const lines = leaks.map(({ stack: { calledFrom } }) =>
    calledFrom ? oneLine(`${displayPath(calledFrom.file, rootDir)}:${calledFrom.line}`) : '',
  );
  const others = [...new Set(lines)].slice(1).filter(Boolean);
  return others.length > 0 ? [`Also called from ${listSome(others, MOST_OTHER_CALLERS)}.`] : [];
}

/** One finding for each stack, largest first. Suppressions come before this, since they can tell callers apart. */
export function mergeLeaks(leaks: LeakFinding[], rootDir: string): LeakFinding[] {
  const merged = [...groupBy(leaks, (leak) => `${leak.verdict} ${leak.kind} ${groupKey(leak)}`).values()].map(
    (same) => {
      const total = addUp(same);
      const notes = [...(total.notes ?? []), ...noteOtherCallers(same, rootDir)];
      return { ...total, holds: mergeGroups(same.flatMap(({ holds }) => holds)), ...(notes.length > 0 && { notes }) };
    },
  );
  const weight = (leak: LeakFinding): number => sumAmounts([leak, ...leak.holds]).bytes;
  return merged.sort((a, b) => weight(b) - weight(a) || largestFirst(a, b));
}

function damagedBlockKey(misuse: MisuseFinding): string {
  const { verdict, allocationStack, block, offset = 0 } = misuse;
  // A block without a stack, such as a Buffer's, is known by its size.
  const made = allocationStack?.frames.length ? stackKey(allocationStack) : block?.size;
  return `${verdict} ${familyOf(misuse)} ${offset < 0} ${made}`;
}

/** One bug is one finding, also where guard pages caught it in some blocks of a site and guard bytes in the rest. */
export function mergeMisuse(findings: MisuseFinding[]): MisuseFinding[] {
  return [...groupBy(findings, damagedBlockKey).values()].flatMap((ofBlock) => {
    const caught = ofBlock.filter(({ accessStack }) => accessStack);
    const found = ofBlock.filter(({ accessStack }) => !accessStack);
    const accessKey = (misuse: MisuseFinding): string => stackKey(misuse.accessStack ?? caught[0]?.accessStack);
    return [...groupBy([...caught, ...found], accessKey).values()].map((same) => ({
      ...same[0],
      count: same.reduce((sum, { count }) => sum + count, 0),
    }));
  });
}
