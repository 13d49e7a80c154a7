import type { Binding } from './binding';
import { collectGarbage, collectNow, eraseDeadObjects, runFinalizers } from './collector';
import type { Mark, RawLeak, RawReach } from './raw';

export class ScanError extends Error {}

/**
 * What gets a verdict from a scan: all that is alive, or what is lost. At the end of a file, `lostBlocks` spends no further
 * collection where only persistent handles and threads are left.
 */
export type Aim = 'all' | 'lost' | 'lostBlocks';

/** No collection takes these away. */
const NATIVE_ROOTS = new Set<RawReach['root']>(['static', 'thread', 'threadLocal', 'block', 'nodeStatic', 'kernel']);

/**
 * Yields how much is alive, whenever a collection is due. A chain of N wrappers that hold each other by native references
 * takes N rounds.
 */
function* rounds(binding: Binding, since: Mark, aim: Aim): Generator<number> {
  let fewest = Infinity;
  // A finalizer has no live block to show for it if that was freed too early.
  let due = (binding.hasFinalizers(since) && binding.awaitsFinalizers()) || binding.countLive(since, 1) > 0;
  for (; due; due = binding.countLive(since, aim === 'lostBlocks' ? 0 : 1) > 0) {
    // The links of a chain may be older than the blocks at its end.
    const alive = binding.countLive(0, 1);
    if (alive >= fewest) return;
    yield (fewest = alive);
  }
}

export async function settle(binding: Binding, since: Mark): Promise<void> {
  for (const due = rounds(binding, since, 'all'); !due.next().done;) await collectGarbage();
}

function scan(binding: Binding, marks: Mark[], withKept: boolean): RawLeak[] {
  const leaks = binding.scan(marks, withKept ? 1 : 0);
  if (leaks) return leaks;
  throw new ScanError('jest-mpatrol cannot look for leaks: /proc is not readable, or no file descriptor is left.');
}

/** The pointer may be the remains of a dead object in V8's heap. */
function isDoubtful({ reach }: RawLeak): boolean {
  return reach?.root === 'mapping' || reach?.root === 'code';
}

function countRetained(leaks: RawLeak[]): number {
  return leaks.reduce((sum, { state, blocks }) => sum + (state === 'retained' ? blocks : 0), 0);
}

function traceRetained(leaks: RawLeak[]): void {
  const debug = (module.require('debug') as typeof import('debug'))('jest-mpatrol:scan');
  for (const { reach, bytes, blocks, allocator } of leaks) {
    if (reach) debug('retained: %d bytes in %d blocks from %s, %j', bytes, blocks, allocator, reach);
  }
}

function scanUntilSure(binding: Binding, marks: Mark[], withKept: boolean): RawLeak[] {
  let leaks = scan(binding, marks, withKept);
  // V8 does not move the page that it is filling, so where one erasure has uncovered leaks, another may uncover more.
  for (let before = Infinity; leaks.some(isDoubtful) && countRetained(leaks) < before;) {
    before = countRetained(leaks);
    eraseDeadObjects();
    leaks = scan(binding, marks, withKept);
  }
  return leaks;
}

const cycles = (): typeof import('./cycles') => module.require('./cycles');

function isAnyAlive(binding: Binding, marks: Mark[], withKept: boolean): boolean {
  return binding.countLive(marks[0] ?? Infinity, 1) > 0 || (withKept && binding.countKept() > 0);
}

function hasLostCycle(binding: Binding, marks: Mark[]): boolean {
  const since = marks[0] ?? Infinity;
  return binding.suspectsCycle() && cycles().findCycles(binding, since, marks.at(-1) ?? since);
}

function scanAfterTrial(binding: Binding, marks: Mark[], withKept: boolean): RawLeak[] {
  try {
    return scanUntilSure(binding, marks, withKept);
  } finally {
    binding.forgetCycles();
  }
}

/**
 * Settles. One more collection could lose nothing where every finalizer has run and none has let go of an object,
 * JavaScript has called no addon since the last, and only native code holds what is left. It then gives the scan that has
 * shown this.
 */
async function settleForScan(
  binding: Binding,
  marks: Mark[],
  withKept: boolean,
  aim: Aim,
): Promise<RawLeak[] | undefined> {
  let before: { calls: number; holding: number } | undefined;
  const isQuiet = (): boolean =>
    binding.nativeCalls() === before?.calls && !binding.awaitsFinalizers() && binding.countHolding() === before.holding;
  for (const alive of rounds(binding, marks[0] ?? Infinity, aim)) {
    if (isQuiet()) {
      // What a finalizer has begun, such as closing a handle, may take more turns.
      await runFinalizers();
      const leaks = isQuiet() && binding.countLive(0, 1) === alive ? scan(binding, marks, withKept) : undefined;
      if (leaks?.every(({ reach }) => !reach || NATIVE_ROOTS.has(reach.root))) return leaks;
    }
    if (aim !== 'all') before = { calls: binding.nativeCalls(), holding: binding.countHolding() };
    await collectGarbage();
  }
  return undefined;
}

export async function findLeaks(binding: Binding, marks: Mark[], withKept: boolean, aim: Aim): Promise<RawLeak[]> {
  let leaks = await settleForScan(binding, marks, withKept, aim);
  if (!leaks && !isAnyAlive(binding, marks, withKept)) return scan(binding, [], false);
  leaks ??= scanUntilSure(binding, marks, withKept);
  if (hasLostCycle(binding, marks)) {
    await runFinalizers();
    leaks = scanAfterTrial(binding, marks, withKept);
  }
  if (process.env.DEBUG) traceRetained(leaks);
  return leaks;
}

/** The part of `findLeaks` that needs the event loop to turn, for a `findLeaksNow` that follows. */
export async function prepareScan(binding: Binding, marks: Mark[]): Promise<void> {
  await settle(binding, marks[0] ?? Infinity);
  if (!isAnyAlive(binding, marks, false)) return;
  scanUntilSure(binding, marks, false);
  if (hasLostCycle(binding, marks)) await runFinalizers();
}

/** The data of an object whose finalizer is still due stays reachable through Node, and counts as retained. */
export function findLeaksNow(binding: Binding, marks: Mark[], withKept: boolean): RawLeak[] {
  if (!isAnyAlive(binding, marks, withKept)) return scan(binding, [], false);
  collectNow();
  let leaks = scanUntilSure(binding, marks, withKept);
  if (hasLostCycle(binding, marks)) leaks = scanAfterTrial(binding, marks, withKept);
  if (process.env.DEBUG) traceRetained(leaks);
  return leaks;
}
