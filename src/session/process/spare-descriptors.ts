import { closeSync, openSync } from 'node:fs';

/** Enough to scan, load a module, and start a symbolizer with its pipes. */
const NEEDED = 20;

/** Opens that many, or as many as it can. */
function openSome(count: number): number[] {
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync('/dev/null', 'r'));
  } catch {
    // None is left.
  }
  return opened;
}

function closeAll(descriptors: number[]): void {
  for (const descriptor of descriptors) closeSync(descriptor);
}

function hasRoom(): boolean {
  const opened = openSome(NEEDED);
  closeAll(opened);
  return opened.length === NEEDED;
}

/** Holds descriptors while tests run, so that a test which uses up all the others can still be judged and reported. */
export class SpareDescriptors {
  #held: number[] = [];

  /** Returns false if the process has too few left to go on with. */
  hold(): boolean {
    this.#held.push(...openSome(2 * NEEDED - this.#held.length));
    return hasRoom();
  }

  release(): void {
    closeAll(this.#held.splice(0));
  }

  /** For work that calls the test's own code, which must not get all that is held. */
  makeRoom(): void {
    if (this.#held.length > NEEDED && !hasRoom()) closeAll(this.#held.splice(NEEDED));
  }

  async releasedDuring<T>(work: () => Promise<T>): Promise<T> {
    const { length } = this.#held;
    this.release();
    try {
      return await work();
    } finally {
      this.#held.push(...openSome(length));
    }
  }
}
