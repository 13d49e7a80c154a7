import { readlinkSync } from 'node:fs';
import { collectGarbage } from '../core/collector';
import type { Mark, RawDescriptor, RawLeak } from '../core/raw';
import type { Books } from './books';

function keyOf({ number, mark }: RawDescriptor): string {
  return `${number} ${mark}`;
}

function pathOf(number: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${number}`);
  } catch {
    // A thread has closed it just now.
    return undefined;
  }
}

/**
 * The descriptors that owned code opened between the marks and has not closed, once finalizers have run. They count
 * as retained, since no scan can tell whether something still knows a number. Each is reported once.
 */
export async function takeOpenDescriptors({ core, reportedDescriptors }: Books, marks: Mark[]): Promise<RawLeak[]> {
  const [start = 0, end = 0] = [marks[0], marks.at(-1)];
  const list = (): RawDescriptor[] =>
    core
      .openDescriptors()
      .filter((each) => each.mark > start && each.mark <= end && !reportedDescriptors.has(keyOf(each)));
  if (list().length === 0) return [];
  // An object that closes its descriptor in a finalizer may own no block, and then nothing has collected it yet.
  await collectGarbage();
  return list().map((descriptor) => {
    reportedDescriptors.add(keyOf(descriptor));
    const { site, caller, opener, number, mark } = descriptor;
    const interval = marks.findLastIndex((each) => each < mark);
    return {
      state: 'retained',
      resource: 'descriptor',
      allocator: opener,
      path: pathOf(number),
      blocks: 1,
      bytes: 0,
      interval,
      site,
      caller,
    };
  });
}
