import { type NamedFrame, nameFrames } from './name-frames';
import { type ProfileRecord, SIZE_CLASSES, type Tally } from './read-profile';

export interface ProfileView {
  /** Keep the call sites within a function apart. */
  addresses: boolean;
  /** How many frames tell one leak from another; 0 is all of them. */
  stackDepth: number;
}

export interface GraphNode {
  /** What it and its callees allocated. */
  total: Tally;
  callers: Map<string, Tally>;
  callees: Map<string, Tally>;
}

export interface ProfileSums {
  bounds: number[];
  total: Tally;
  bins: { from: number; to: number; tally: Tally }[];
  direct: Map<string, { total: Tally; bytesBySize: number[] }>;
  /** By the names of their frames, joined with newlines. */
  stacks: Map<string, Tally>;
  graph: Map<string, GraphNode>;
}

const emptyTally = (): Tally => ({ blocks: 0, bytes: 0, freedBlocks: 0, freedBytes: 0 });

function add(sum: Tally, tally: Tally): Tally {
  sum.blocks += tally.blocks;
  sum.bytes += tally.bytes;
  sum.freedBlocks += tally.freedBlocks;
  sum.freedBytes += tally.freedBytes;
  return sum;
}

function entryOf<T>(map: Map<string, T>, key: string, create: () => T): T {
  const entry = map.get(key) ?? create();
  map.set(key, entry);
  return entry;
}

/** A function or a call that recursion repeats in one stack counts once. */
function addToGraph(graph: Map<string, GraphNode>, names: string[], tally: Tally): void {
  const nodeOf = (name: string): GraphNode =>
    entryOf(graph, name, () => ({ total: emptyTally(), callers: new Map(), callees: new Map() }));
  for (const name of new Set(names)) add(nodeOf(name).total, tally);
  const counted = new Set<Tally>();
  names.forEach((callee, depth) => {
    const caller = names[depth + 1];
    if (caller === undefined) return;
    const call = entryOf(nodeOf(caller).callees, callee, emptyTally);
    nodeOf(callee).callers.set(caller, call);
    if (!counted.has(call)) counted.add(add(call, tally));
  });
}

/**
 * The depth of the frame that pays for a stack's blocks: the first that is no library's. But an addon may have no such
 * frame, as when node-addon-api makes its wrapper's object. Its entry point then pays, and not the program that called it.
 */
function chargedDepth(stack: NamedFrame[]): number {
  const own = stack.findIndex((frame) => !frame.inLibrary);
  if (stack[own]?.binary === 'loaded') return own;
  const entry = (own < 0 ? stack : stack.slice(0, own)).findLastIndex((frame) => frame.binary === 'loaded');
  return entry >= 0 ? entry : Math.max(own, 0);
}

export function sumProfile(records: Iterable<ProfileRecord>, view: ProfileView): ProfileSums {
  const sums: ProfileSums = {
    bounds: [],
    total: emptyTally(),
    bins: [],
    direct: new Map(),
    stacks: new Map(),
    graph: new Map(),
  };
  let frames: NamedFrame[] = [];
  for (const record of records) {
    if (record.kind === 'bounds') sums.bounds = record.bounds;
    else if (record.kind === 'bin') sums.bins.push(record);
    else if (record.kind === 'frames') frames = nameFrames(record.frames, view.addresses);
    else {
      const tally = record.bySize.reduce(add, emptyTally());
      const named = record.stack.flatMap((frame) => frames[frame] ?? []);
      const names = named.map(({ name }) => name);
      const [innermost = '(unknown)', ...outer] = names.slice(chargedDepth(named));
      const direct = entryOf(sums.direct, innermost, () => ({
        total: emptyTally(),
        bytesBySize: new Array<number>(SIZE_CLASSES).fill(0),
      }));
      direct.bytesBySize = direct.bytesBySize.map((bytes, index) => bytes + (record.bySize[index]?.bytes ?? 0));
      const stack = [innermost, ...outer].slice(0, view.stackDepth || undefined).join('\n');
      for (const sum of [sums.total, direct.total, entryOf(sums.stacks, stack, emptyTally)]) add(sum, tally);
      addToGraph(sums.graph, names, tally);
    }
  }
  return sums;
}
