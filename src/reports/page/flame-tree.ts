import type { PageData, PageFrame, PageMeasure, PageTest } from './page-data';

export interface FlameFrame extends PageFrame {
  /** Bytes, with those of its callees. */
  value: number;
  children: FlameFrame[];
}

const INDEX_IN_SITE = { allocated: 1, retained: 2, lost: 3 } as const;

function sumByStack(tests: PageTest[], measure: PageMeasure): Map<number, number> {
  const index = INDEX_IN_SITE[measure];
  const sums = new Map<number, number>();
  for (const { sites } of tests) {
    for (const site of sites) if (site[index] > 0) sums.set(site[0], (sums.get(site[0]) ?? 0) + site[index]);
  }
  return sums;
}

/** Merges the stacks of some tests from the outermost frame inward, with the heaviest callee first. */
export function buildFlameTree(data: PageData, tests: PageTest[], measure: PageMeasure): FlameFrame {
  const root: FlameFrame = { name: 'all', location: '', library: true, value: 0, children: [] };
  const callees = new Map<FlameFrame, Map<number, FlameFrame>>();
  for (const [stack, bytes] of sumByStack(tests, measure)) {
    let node = root;
    root.value += bytes;
    for (const frame of data.stacks[stack] ?? []) {
      const known = callees.get(node) ?? new Map<number, FlameFrame>();
      callees.set(node, known);
      node = known.get(frame) ?? { ...(data.frames[frame] as PageFrame), value: 0, children: [] };
      known.set(frame, node);
      node.value += bytes;
    }
  }
  for (const [node, known] of callees) node.children = [...known.values()].sort((a, b) => b.value - a.value);
  return root;
}
