import { setImmediate as nextTurn } from 'node:timers/promises';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options?: { type: 'minor' }) => void;

let exposed: Collect | undefined;

/** V8 rejects every code cache while a flag differs from those it was built with, so each is set only briefly. */
function withFlag<T>(flag: string, on: boolean, work: () => T): T {
  const name = (value: boolean): string => (value ? `--${flag}` : `--no-${flag}`);
  if (process.execArgv.some((argument) => argument.replaceAll('_', '-') === name(on))) return work();
  setFlagsFromString(name(on));
  try {
    return work();
  } finally {
    setFlagsFromString(name(!on));
  }
}

function collector(): Collect {
  exposed ??= withFlag('expose-gc', true, () => runInNewContext('gc') as Collect);
  return exposed;
}

/** One full collection, and the turns of the event loop in which its finalizers run. */
export async function collectGarbage(): Promise<void> {
  withFlag('concurrent-array-buffer-sweeping', false, collector());
  await nextTurn();
  await nextTurn();
}

/** Fills the young generation's current half with arrays of small integers. */
function overwriteYoungHalf(): void {
  const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space');
  const elements = 1024;
  const filler = new Array<number>(elements).fill(0);
  const keep: number[][] = [];
  for (let left = young?.space_available_size ?? 0; left > 0; left -= elements * 8) keep[0] = filler.slice();
}

/**
 * A dead BigInt, Number or external leaves its bits in V8's heap, where a scan would take them for a pointer. This
 * moves every live object to fresh pages, and overwrites both halves of the young generation.
 */
export function eraseDeadObjects(): void {
  const collect = collector();
  withFlag('compact-on-every-full-gc', true, collect);
  for (let half = 0; half < 2; half++) {
    overwriteYoungHalf();
    collect({ type: 'minor' });
  }
}
