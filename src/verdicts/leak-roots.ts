import type { RawLeak, RawMisuse, SiteId } from '../core/raw';
import { groupBy } from '../records/group-by';
import { sumAmounts } from '../records/run';

/** Blocks that nothing else in the scan explains, with the lost blocks that only they point to. */
export interface LeakRoot {
  leak: RawLeak;
  holds: RawLeak[];
}

export function findLeakRoots(leaks: RawLeak[]): LeakRoot[] {
  const byHolder = groupBy(leaks, ({ state, heldBy }) => (state === 'held' ? heldBy : undefined));
  return leaks.flatMap((leak, index) =>
    leak.state === 'held' && leak.heldBy !== undefined ? [] : { leak, holds: byHolder.get(index) ?? [] },
  );
}

function addUp(leaks: [RawLeak, ...RawLeak[]], site: SiteId): RawLeak {
  const { blockSize, ...first } = leaks[0];
  const sameSize = blockSize !== undefined && leaks.every((leak) => leak.blockSize === blockSize);
  return { ...first, ...sumAmounts(leaks), site, ...(sameSize && { blockSize }) };
}

/** Adds up the roots that differ only in sites which have the same stand-in. */
export function joinAlike(
  roots: LeakRoot[],
  standInOf: (site: SiteId) => SiteId,
): (LeakRoot & { otherSites: number })[] {
  const keyOf = ({ site, caller, interval, state, allocator, path }: RawLeak): string =>
    [standInOf(site), caller, interval, state, allocator, path].join();
  const join = (leaks: [RawLeak, ...RawLeak[]]): RawLeak => addUp(leaks, standInOf(leaks[0].site));

  return [...groupBy(roots, ({ leak }) => keyOf(leak)).values()].map((same) => {
    const leaks = same.map(({ leak }) => leak) as [RawLeak, ...RawLeak[]];
    const held = same.flatMap(({ holds }) => holds);
    const all = [...leaks, ...held];
    const otherSites = new Set(all.map(({ site }) => site)).size - new Set(all.map(({ site }) => standInOf(site))).size;
    return { leak: join(leaks), holds: [...groupBy(held, keyOf).values()].map(join), otherSites };
  });
}

/** A free of a pointer into a block is ignored and leaves the block lost. That is one bug, and it has its finding. */
export function withoutBadlyFreed(roots: LeakRoot[], badFrees: RawMisuse[]): LeakRoot[] {
  const unmatched = badFrees.flatMap(({ block, count }) => (block ? { ...block, count } : []));
  return roots.flatMap(({ leak, holds }) => {
    let { blocks, bytes } = leak;
    for (const free of unmatched.filter(({ made }) => made.site === leak.site && leak.state !== 'retained')) {
      if (leak.blockSize !== undefined && leak.blockSize !== free.size) continue;
      const taken = Math.min(free.count, blocks);
      free.count -= taken;
      blocks -= taken;
      bytes = Math.max(bytes - taken * free.size, 0);
    }
    return blocks > 0 ? { leak: { ...leak, blocks, bytes }, holds } : [];
  });
}
