import { nativeMethods } from './binding';

export type ForeignFunction = (...parameters: unknown[]) => unknown;

/** The part of the core that every JavaScript thread has. None of it gives an answer in JSON. */
export interface ThreadCore {
  /** Between these, the thread's blocks are checked for misuse but are never counted or leaked. They nest. */
  beginLoading(): void;
  endLoading(): void;
  /** Makes an addon that tooling has opened count as the tests' own. */
  claimModule(path: string): void;
  /** Until it is given 0, a call of `malloc` with this size shows the core from where node:ffi calls C. */
  probeFfi(size: number): void;
  /** Calls a function of node:ffi as an owned call of the C function at `target`. */
  callThroughFfi(this: unknown, call: ForeignFunction, target: bigint, ...parameters: unknown[]): unknown;
  /** Has `review` run as a microtask after a call that may have left the address of a Buffer or wrapper behind. */
  onLoans(review: () => void): void;
  /** The steps of a review, in order. */
  needsYoungCollection(): boolean;
  needsFullCollection(): boolean;
  needsFinalizers(): boolean;
  /** Lets held work start. Returns whether the next turn of the event loop should have a review too. */
  endReview(): boolean;
  /** For the whole process. */
  setDeepLevel(deep: 0 | 1): void;
}

export function openThreadCore(): ThreadCore {
  return nativeMethods() as unknown as ThreadCore;
}
