import type { RawLeak, RawMisuse } from '../core/raw';
import { groupBy } from '../verdicts/group-by';

/** Blocks that nothing else in the scan explains, with the lost blocks that only they point to. */
export interface LooseEnd {
  leak: RawLeak;
  holds: RawLeak[];
}

export function findLooseEnds(leaks: RawLeak[]): LooseEnd[] {
  const byHolder = groupBy(leaks, ({ state, heldBy }) => (state === 'held' ? heldBy : undefined));
  return leaks.flatMap((leak, index) =>
    leak.state === 'held' && leak.heldBy !== undefined ? [] : { leak, holds: byHolder.get(index) ?? [] },
  );
}

/** A free of a pointer into a block is ignored and leaves the block lost. That is one bug, and it has its finding. */
export function withoutBadlyFreed(ends: LooseEnd[], badFrees: RawMisuse[]): LooseEnd[] {
  const unspent = badFrees.flatMap(({ block, count }) => (block ? { ...block, count } : []));
  return ends.flatMap(({ leak, holds }) => {
    let { blocks, bytes } = leak;
    for (const free of unspent.filter(({ made }) => made.site === leak.site && leak.state !== 'retained')) {
      if (leak.blockSize !== undefined && leak.blockSize !== free.size) continue;
      const taken = Math.min(free.count, blocks);
      free.count -= taken;
      blocks -= taken;
      bytes = Math.max(bytes - taken * free.size, 0);
    }
    return blocks > 0 ? { leak: { ...leak, blocks, bytes }, holds } : [];
  });
}
