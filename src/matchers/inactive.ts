import { readNoLeaks } from './arguments';
import type { ExpectNoLeaks, Mpatrol } from './types';

/** What the API does where the core cannot run: functions are called once, and nothing is ever found. */
export const expectNothing: ExpectNoLeaks = async (first?: unknown, second?: unknown) => {
  await readNoLeaks(first, second).fn?.();
};

export const emptyHeap: Mpatrol = {
  active: false,
  snapshot: () => 0,
  iterate: () => [],
  info: () => null,
  check: () => [],
  stats: () => ({ blocks: 0, bytes: 0, peakBytes: 0 }),
};
