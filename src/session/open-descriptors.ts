import { readlinkSync } from 'node:fs';
import { collectGarbage } from '../core/collector';
import type { Core } from '../core/core';
import type { Mark, RawDescriptor, RawGroup, RawLeak } from '../core/raw';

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

function toGroup({ site, caller, opener: allocator, number }: RawDescriptor, interval: number): RawGroup {
  return { resource: 'descriptor', allocator, path: pathOf(number), blocks: 1, bytes: 0, interval, site, caller };
}

/** The descriptors that owned code has left open. Each is reported once. */
export class OpenDescriptors {
  readonly #reported = new Set<string>();

  constructor(private readonly core: Core) {}

  /**
   * Those that were opened between the marks and are not closed once finalizers have run. They count as retained,
   * since no scan can tell whether something still knows a number.
   */
  async take(marks: Mark[]): Promise<RawLeak[]> {
    await this.collectOwners(marks[0] ?? 0, marks.at(-1) ?? 0);
    return this.takeNow(marks);
  }

  /** An object that closes its descriptor in a finalizer may own no block, and then no settling has it collected. */
  async collectOwners(start: Mark, end = Infinity): Promise<void> {
    if (this.#listBetween(start, end).length > 0) await collectGarbage();
  }

  takeNow(marks: Mark[]): RawLeak[] {
    return this.#listBetween(marks[0] ?? 0, marks.at(-1) ?? 0).map((descriptor) => {
      this.#reported.add(keyOf(descriptor));
      const interval = marks.findLastIndex((each) => each < descriptor.mark);
      return { state: 'retained', ...toGroup(descriptor, interval) };
    });
  }

  /** Those that are open now, and that no check has reported. */
  openSince(start: Mark): RawGroup[] {
    return this.#listBetween(start, Infinity).map((descriptor) => toGroup(descriptor, 0));
  }

  #listBetween(start: Mark, end: Mark): RawDescriptor[] {
    return this.core
      .openDescriptors()
      .filter((each) => each.mark > start && each.mark <= end && !this.#reported.has(keyOf(each)));
  }
}
