import type { Binding } from './binding';
import { collectGarbage, collectNow, eraseDeadObjects, runFinalizers } from './collector';
import type { Mark, RawLeak } from './raw';

export class ScanError extends Error {}

/** A chain of N wrappers that hold each other by native references takes N rounds. */
export async function settle(binding: Binding, since: Mark, isLenient = false): Promise<void> {
  let fewest = Infinity;
  // A finalizer has no live block to show for it if that was freed too early.
  let due = binding.hasFinalizers(since) || binding.countLive(since, 1) > 0;
  for (; due; due = binding.countLive(since, isLenient ? 0 : 1) > 0) {
    // The links of a chain may be older than the blocks at its end.
    const alive = binding.countLive(0, 1);
    if (alive >= fewest) return;
    fewest = alive;
    await collectGarbage();
  }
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

export async function findLeaks(
  binding: Binding,
  marks: Mark[],
  withKept: boolean,
  isLenient: boolean,
): Promise<RawLeak[]> {
  await settle(binding, marks[0] ?? Infinity, isLenient);
  if (!isAnyAlive(binding, marks, withKept)) return scan(binding, [], false);
  let leaks = scanUntilSure(binding, marks, withKept);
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
