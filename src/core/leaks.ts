import type { Binding } from './binding';
import { collectGarbage, eraseDeadObjects } from './collector';
import type { Mark, RawLeak } from './raw';

/** A chain of N wrappers that hold each other by native references takes N rounds. */
export async function settle(binding: Binding, since: Mark): Promise<void> {
  let fewest = Infinity;
  // A finalizer has no live block to show for it if that was freed too early.
  for (let due = binding.hasFinalizers(since); due || binding.countLive(since) > 0; due = false) {
    // The links of a chain may be older than the blocks at its end.
    const alive = binding.countLive(0);
    if (alive >= fewest) return;
    fewest = alive;
    await collectGarbage();
  }
}

function scan(binding: Binding, marks: Mark[]): { doubtful: boolean; leaks: RawLeak[] } {
  const result = binding.scan(marks);
  if (result === undefined) throw new Error('jest-mpatrol cannot look for leaks, because /proc is not readable.');
  return result;
}

function countRetained(leaks: RawLeak[]): number {
  return leaks.reduce((sum, { state, blocks }) => sum + (state === 'retained' ? blocks : 0), 0);
}

export async function findLeaks(binding: Binding, marks: Mark[]): Promise<RawLeak[]> {
  const since = marks[0] ?? Infinity;
  await settle(binding, since);
  if (binding.countLive(since) === 0) {
    binding.scan([]);
    return [];
  }
  let { doubtful, leaks } = scan(binding, marks);
  // V8 does not move the page that it is filling, so where one erasure has uncovered leaks, another may uncover more.
  for (let before = Infinity; doubtful && countRetained(leaks) < before;) {
    before = countRetained(leaks);
    eraseDeadObjects();
    ({ doubtful, leaks } = scan(binding, marks));
  }
  return leaks;
}
