import { nativeMethods } from './binding';

export type ForeignFunction = (...parameters: unknown[]) => unknown;

/** The part of the core that every JavaScript thread has. None of it gives an answer in JSON. */
export interface ThreadCore {
  /** Between these, the thread's blocks are checked for misuse but are never counted or leaked. They nest. */
  beginLoading(): void;
  endLoading(): void;
  /** For the whole process: whether the binaries that are opened from now on are tooling. */
  setLoadingTooling(tooling: 0 | 1): void;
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

/** Runs `load`, which opens the addon at `path`. One that a test loads is owned, even if tooling had it first. */
export function loadAddon<T>(thread: ThreadCore, path: string, loadedBy: 'test' | 'tooling', load: () => T): T {
  if (loadedBy === 'test') thread.claimModule(path);
  thread.setLoadingTooling(loadedBy === 'tooling' ? 1 : 0);
  try {
    return load();
  } finally {
    thread.setLoadingTooling(0);
  }
}
