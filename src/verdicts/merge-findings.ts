import type { RawLeak, RawMisuse, SiteId } from '../core/raw';
import { stackKey } from '../messages/frames';
import { familyOf } from '../records/codes';
import type { BlockGroup, LeakFinding, MisuseFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts } from '../records/run';
import { addUpShares, sharesOf } from '../records/shares';

function largestFirst(a: BlockGroup, b: BlockGroup): number {
  return b.bytes - a.bytes || b.blocks - a.blocks;
}

function groupKey({ resource, allocator, stack }: BlockGroup): string {
  return `${resource} ${allocator} ${stackKey(stack)}`;
}

/** The first group, with the amounts of them all. */
function addUp<T extends Pick<BlockGroup, 'blocks' | 'bytes' | 'blockSize' | 'paths'>>(groups: [T, ...T[]]): T {
  const { blockSize, ...first } = groups[0];
  return {
    ...first,
    ...sumAmounts(groups),
    ...(blockSize !== undefined && groups.every((group) => group.blockSize === blockSize) && { blockSize }),
    ...(first.paths && { paths: groups.flatMap(({ paths }) => paths ?? []) }),
  } as T;
}

/** One entry for each stack, largest first. */
export function mergeGroups(groups: BlockGroup[]): BlockGroup[] {
  return [...groupBy(groups, groupKey).values()].map((same) => addUp(same.sort(largestFirst))).sort(largestFirst);
}

/** The first of them, with the amounts, the callers and the held blocks of them all. */
export function addUpLeaks(leaks: [LeakFinding, ...LeakFinding[]]): LeakFinding {
  const holds = mergeGroups(leaks.flatMap((leak) => leak.holds));
  const { stack } = leaks.find((leak) => leak.stack.calledFrom) ?? leaks[0];
  return { ...addUp(leaks), stack, ...addUpShares(leaks.flatMap(sharesOf)), holds };
}

/** One finding for each stack, largest first. Suppressions come before this, since they can tell callers apart. */
export function mergeLeaks(leaks: LeakFinding[]): LeakFinding[] {
  const merged = [
    ...groupBy(leaks, (leak) => `${leak.verdict} ${leak.kind} ${leak.closesCycle} ${groupKey(leak)}`).values(),
  ].map((same) => addUpLeaks(same.sort(largestFirst)));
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

/** Blocks that nothing else in the scan explains, with the lost blocks that only they point to. */
export interface LeakChain {
  leak: RawLeak;
  holds: RawLeak[];
}

export function findLeakChains(leaks: RawLeak[]): LeakChain[] {
  const byHolder = groupBy(leaks, ({ state, heldBy }) => (state === 'held' ? heldBy : undefined));
  return leaks.flatMap((leak, index) =>
    leak.state === 'held' && leak.heldBy !== undefined ? [] : { leak, holds: byHolder.get(index) ?? [] },
  );
}

/** Adds up the chains that differ only in sites which have the same stand-in. */
export function joinAlike(
  chains: LeakChain[],
  standInOf: (site: SiteId) => SiteId,
): (LeakChain & { otherSites: number })[] {
  const keyOf = ({ site, caller, interval, state, allocator, path, closesCycle }: RawLeak): string =>
    [standInOf(site), caller, interval, state, allocator, path, closesCycle].join();
  const join = (leaks: [RawLeak, ...RawLeak[]]): RawLeak => ({ ...addUp(leaks), site: standInOf(leaks[0].site) });

  return [...groupBy(chains, ({ leak }) => keyOf(leak)).values()].map((same) => {
    const leaks = same.map(({ leak }) => leak) as [RawLeak, ...RawLeak[]];
    const held = same.flatMap(({ holds }) => holds);
    const all = [...leaks, ...held];
    const otherSites = new Set(all.map(({ site }) => site)).size - new Set(all.map(({ site }) => standInOf(site))).size;
    return { leak: join(leaks), holds: [...groupBy(held, keyOf).values()].map(join), otherSites };
  });
}

/** A free of a pointer into a block is ignored and leaves the block lost. That is one bug, and it has its finding. */
export function withoutBadlyFreed(chains: LeakChain[], badFrees: RawMisuse[]): LeakChain[] {
  const unmatched = badFrees.flatMap(({ block, count }) => (block ? { ...block, count } : []));
  return chains.flatMap(({ leak, holds }) => {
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
