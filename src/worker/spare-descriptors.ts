import { closeSync, openSync } from 'node:fs';

/** Enough to scan, load a module, and start a symbolizer with its pipes. */
const SPARE = 32;

/** Holds descriptors while tests run, so that a test which uses up all the others can still be judged and reported. */
export class SpareDescriptors {
  readonly #held: number[] = [];

  /** Returns false if the process has too few left to go on with. */
  hold(): boolean {
    const isEnough = this.#fill(2 * SPARE);
    for (const descriptor of this.#held.splice(SPARE)) closeSync(descriptor);
    return isEnough;
  }

  release(): void {
    for (const descriptor of this.#held.splice(0)) closeSync(descriptor);
  }

  async releasedDuring<T>(work: () => Promise<T>): Promise<T> {
    const wereHeld = this.#held.length;
    this.release();
    try {
      return await work();
    } finally {
      this.#fill(wereHeld);
    }
  }

  #fill(count: number): boolean {
    try {
      while (this.#held.length < count) this.#held.push(openSync('/dev/null', 'r'));
      return true;
    } catch {
      return false;
    }
  }
}
