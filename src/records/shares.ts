import type { BlockGroup, CalledFrom, Share, Stack } from './finding';
import { groupBy } from './group-by';
import { sumAmounts } from './run';

export const lineKey = ({ file, line }: CalledFrom): string => `${file}:${line}`;

/** The user's lines, innermost first. */
export function usersLines({ calledFrom, outer = [] }: Pick<Stack, 'calledFrom' | 'outer'>): CalledFrom[] {
  return calledFrom ? [calledFrom, ...outer] : [];
}

/** One for each caller, largest first, as a field of a group. A single caller needs none. */
export function addUpShares(all: Share[]): Pick<BlockGroup, 'shares'> {
  const shares = [...groupBy(all, ({ lines }) => lines.map(lineKey).join('\n')).values()]
    .map((same) => ({ lines: same[0].lines, ...sumAmounts(same) }))
    .sort((a, b) => b.bytes - a.bytes || b.blocks - a.blocks);
  return shares.length > 1 ? { shares } : {};
}

export function sharesOf({ shares, stack, blocks, bytes }: BlockGroup): Share[] {
  return shares ?? [{ lines: usersLines(stack), blocks, bytes }];
}
